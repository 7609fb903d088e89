# The model problem of Vabishchevich, "Two-level schemes for the advection equation": a hump in a
# vortex that fills the unit square. The other files add a scheme and a step.

subsection Mesh
  set Cells = 50
end

subsection Element
  set Quadrature degree = 5       # for Interpolate velocity = false; otherwise 2 is exact
end

subsection Equation
  set Velocity       = sin(pi*x)*cos(pi*y), -cos(pi*x)*sin(pi*y)
  set Advection form = skew-symmetric
  set Initial value  = 2000 * x^2*(1 - x)^4 * y^2*(1 - y)^4
end

subsection Scheme
  set Interpolate velocity = true
end

subsection Time
  set End = 5
end

subsection Solver
  set Tolerance = 1e-13           # the norm is kept only as well as the systems are solved
end
