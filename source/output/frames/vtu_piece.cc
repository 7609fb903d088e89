#include "output/frames/vtu_piece.h"

#include "output/directory.h"
#include "output/file.h"
#include "output/frames/encoding.h"
#include "output/frames/sub_cells.h"
#include "output/frames/vtk_cell.h"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

namespace fracstep {
namespace {
static_assert(std::endian::native == std::endian::little);

constexpr std::size_t block_size = 1 << 18;

/// Up to this size the data are in base64, which keeps the file well-formed XML. Larger files
/// hold raw bytes, which take a quarter less room and half the time.
constexpr std::size_t most_points_in_base64 = 100'000;

/// The digits of a computed field are noise to a compressor, which gains a few percent on them at
/// twenty times the cost of writing. So a block is stored as it is unless a sample shrinks well.
void compress_block(std::string_view block, std::string& stream) {
  constexpr std::size_t sample_size = 4096;
  bool worthwhile = true;
  if (block.size() > 4 * sample_size) {
    zlib_compress(block.substr(block.size() / 2, sample_size), Compression::fast, stream);
    worthwhile = stream.size() < sample_size * 2 / 3;
  }
  zlib_compress(block, worthwhile ? Compression::fast : Compression::none, stream);
}

/// Fills the array with `width` numbers for each item, block by block: no whole copy is made.
template <typename Number, typename Source>
void fill(VtuArray& array, const char* type, std::size_t items, std::size_t width,
          const Source& number) {
  const std::size_t per_block = std::max<std::size_t>(block_size / (width * sizeof(Number)), 1);
  array.type = type;
  array.bytes = items * width * sizeof(Number);
  array.block_bytes = per_block * width * sizeof(Number);
  array.blocks.resize((items + per_block - 1) / per_block);
#pragma omp parallel if (array.blocks.size() > 2)
  {
    std::vector<Number> numbers(std::min(items, per_block) * width);
#pragma omp for schedule(dynamic)
    for (std::size_t block = 0; block < array.blocks.size(); ++block) {
      const std::size_t first = block * per_block, count = std::min(per_block, items - first);
      for (std::size_t k = 0; k < width; ++k)
        for (std::size_t item = 0; item < count; ++item)
          numbers[item * width + k] = static_cast<Number>(number(first + item, k));
      compress_block(
          {reinterpret_cast<const char*>(numbers.data()), count * width * sizeof(Number)},
          array.blocks[block]);
    }
  }
}

std::size_t count_points(const Discretisation& space) {
  return SubCells::are_needed(space.basis)
             ? space.n_owned_cells * SubCells(space.basis).points_per_cell()
             : space.n_nodes();
}

void fill_field(VtuArray& array, const Discretisation& space, const NodalField& field,
                bool single_precision) {
  std::vector<std::span<const double>> components = field.components;
  std::vector<std::vector<double>> copies;
  if (needs_resampling(space.basis))
    for (auto& component : components)
      component = copies.emplace_back(SubCells::are_needed(space.basis)
                                          ? SubCells(space.basis).sampled(space, component)
                                          : resampled(space, component));
  array.name = field.name;
  using enum NodalField::Kind;
  array.components = field.kind == tensor                                  ? 6
                     : field.kind == vector || field.kind == flow_velocity ? 3
                                                                           : 1;
  if (const auto upper = components; field.kind == tensor) { // VTK has xx, yy, zz, xy, yz, xz
    if (upper.size() == 3)
      components = {upper[0], upper[2], {}, upper[1]};
    else
      components = {upper[0], upper[3], upper[5], upper[1], upper[4], upper[2]};
  }
  const auto value = [&](std::size_t node, std::size_t k) {
    return k < components.size() && !components[k].empty() ? components[k][node] : 0.;
  };
  if (single_precision)
    fill<float>(array, "Float32", count_points(space), array.components, value);
  else
    fill<double>(array, "Float64", count_points(space), array.components, value);
}

/// point(cell, function) is the point of a basis function.
template <typename PointOf>
void fill_cells(VtuArray& connectivity, VtuArray& offsets, VtuArray& types, std::size_t n_cells,
                const VtkCell& shape, const PointOf& point) {
  const std::size_t size = shape.functions.size();
  const auto fill_as = [&]<typename Index>(Index, const char* type) {
    fill<Index>(connectivity, type, n_cells, size,
                [&](std::size_t cell, std::size_t k) { return point(cell, shape.functions[k]); });
    fill<Index>(offsets, type, n_cells, 1,
                [&](std::size_t cell, std::size_t) { return (cell + 1) * size; });
  };
  if (n_cells * size < std::numeric_limits<std::int32_t>::max())
    fill_as(std::int32_t(), "Int32");
  else
    fill_as(std::int64_t(), "Int64");
  fill<std::uint8_t>(types, "UInt8", n_cells, 1, [&](auto, auto) { return shape.type; });
}

std::string attributes(const VtuArray& array) {
  return fmt::format(
      R"(type="{}" Name="{}"{})", array.type, xml_escaped(array.name),
      array.components > 1 ? fmt::format(R"( NumberOfComponents="{}")", array.components) : "");
}

std::string block_table(const VtuArray& array) {
  std::vector<std::uint64_t> table = {array.blocks.size(), array.block_bytes,
                                      array.bytes % array.block_bytes};
  for (const std::string& block : array.blocks)
    table.push_back(block.size());
  return {reinterpret_cast<const char*>(table.data()), table.size() * sizeof(table[0])};
}

std::string file_opening(const char* type) {
  return fmt::format(R"({}<VTKFile type="{}" version="1.0" byte_order="LittleEndian" )"
                     "header_type=\"UInt64\" compressor=\"vtkZLibDataCompressor\">\n",
                     directory::xml_opening, type);
}
} // namespace

void VtuPiece::set_mesh(const Discretisation& space) {
  n_points = count_points(space);
  n_cells = space.n_owned_cells;
  if (needs_resampling(space.basis)) {
    std::array<std::vector<double>, 3> coordinates;
    NodalField positions{"", {}, NodalField::Kind::vector};
    for (unsigned axis = 0; axis < space.dim(); ++axis) {
      for (const Point& position : space.node_positions)
        coordinates[axis].push_back(position[axis]);
      positions.components.emplace_back(coordinates[axis]);
    }
    fill_field(points, space, positions, false);
  } else {
    fill<double>(points, "Float64", n_points, 3,
                 [&](std::size_t node, std::size_t k) { return space.node_positions[node][k]; });
  }
  points.name = "Points";
  points.components = 3;

  connectivity.name = "connectivity";
  offsets.name = "offsets";
  types.name = "types";
  if (SubCells::are_needed(space.basis)) {
    const SubCells parts(space.basis);
    n_cells *= parts.per_cell();
    fill_cells(connectivity, offsets, types, n_cells, VtkCell(parts.basis),
               [&](std::size_t cell, std::size_t function) { return parts.point(cell, function); });
  } else {
    fill_cells(connectivity, offsets, types, n_cells, VtkCell(space.basis),
               [&, size = space.basis.size()](std::size_t cell, std::size_t function) {
                 return space.cell_nodes[cell * size + function];
               });
  }
}

void VtuPiece::update(const Discretisation& space, const Frame& frame,
                      const std::vector<bool>& single_precision) {
  if (!frame.same_mesh)
    set_mesh(space);
  fields.resize(frame.fields.size());
  std::string scalars, vectors;
  for (std::size_t k = 0; k < fields.size(); ++k) {
    const NodalField& field = frame.fields[k];
    if (!(field.unchanged && frame.same_mesh && fields[k].name == field.name))
      fill_field(fields[k], space, field, single_precision[k]);
    if (field.kind == NodalField::Kind::solution && scalars.empty())
      scalars = fmt::format(R"( Scalars="{}")", xml_escaped(field.name));
    if (fields[k].components == 3 && vectors.empty())
      vectors = fmt::format(R"( Vectors="{}")", xml_escaped(field.name));
  }
  active_fields = scalars + vectors;
}

void VtuPiece::write(const std::filesystem::path& file) const {
  const bool in_base64 = n_points <= most_points_in_base64;
  std::vector<const VtuArray*> appended;
  std::size_t offset = 0;
  const auto element = [&](const VtuArray& array) {
    const std::string table = block_table(array);
    if (in_base64) {
      std::string data;
      for (const std::string& block : array.blocks)
        data += block;
      return fmt::format("<DataArray {} format=\"binary\">{}{}</DataArray>\n", attributes(array),
                         base64(table), base64(data));
    }
    const std::size_t start = offset;
    offset += table.size();
    for (const std::string& block : array.blocks)
      offset += block.size();
    appended.push_back(&array);
    return fmt::format("<DataArray {} format=\"appended\" offset=\"{}\"/>\n", attributes(array),
                       start);
  };

  std::string text = file_opening("UnstructuredGrid");
  text += fmt::format("<UnstructuredGrid>\n<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{}\">\n"
                      "<PointData{}>\n",
                      n_points, n_cells, active_fields);
  for (const VtuArray& field : fields)
    text += element(field);
  text += "</PointData>\n<Points>\n" + element(points) + "</Points>\n<Cells>\n";
  for (const VtuArray* array : {&connectivity, &offsets, &types})
    text += element(*array);
  text += "</Cells>\n</Piece>\n</UnstructuredGrid>\n";

  OutputFile output(file);
  output.append(text += in_base64 ? "" : "<AppendedData encoding=\"raw\">\n_");
  for (const VtuArray* array : appended) {
    output.append(block_table(*array));
    for (const std::string& block : array->blocks)
      output.append(block);
  }
  output.append(in_base64 ? "</VTKFile>\n" : "\n</AppendedData>\n</VTKFile>\n");
  output.close();
}

std::string VtuPiece::joining_file(const std::vector<std::string>& pieces) const {
  std::string text = file_opening("PUnstructuredGrid");
  text += fmt::format("<PUnstructuredGrid GhostLevel=\"0\">\n<PPointData{}>\n", active_fields);
  for (const VtuArray& field : fields)
    text += fmt::format("<PDataArray {}/>\n", attributes(field));
  text +=
      fmt::format("</PPointData>\n<PPoints>\n<PDataArray {}/>\n</PPoints>\n", attributes(points));
  for (const std::string& piece : pieces)
    text += fmt::format("<Piece Source=\"{}\"/>\n", piece);
  return text + "</PUnstructuredGrid>\n</VTKFile>\n";
}

} // namespace fracstep
