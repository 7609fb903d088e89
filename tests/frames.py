"""Reads a frame with VTK's own reader."""

from pathlib import Path
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader


def read_frame(file: Path) -> tuple[Any, dict[str, Any], Any]:
    """The points, the fields at them by name, and the points of each cell."""
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(file))
    reader.Update()
    grid = reader.GetOutput()
    arrays = grid.GetPointData()
    fields = {arrays.GetArrayName(k): vtk_to_numpy(arrays.GetArray(k))
              for k in range(arrays.GetNumberOfArrays())}
    cells = np.reshape(vtk_to_numpy(grid.GetCells().GetConnectivityArray()),
                       (grid.GetNumberOfCells(), -1))
    return vtk_to_numpy(grid.GetPoints().GetData()), fields, cells
