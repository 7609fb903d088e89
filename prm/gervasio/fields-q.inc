# The paper's fields Q1, Q2 and Q3, with Dirichlet data on the sides where they enter.

subsection Definitions
  set Q = 3
end

subsection Equation
  set Velocity = Q == 1 ? cos(pi*x) : Q == 2 ? x - exp(x) : -(x + y)/2; \
                 Q == 1 ? sin(pi*y) : Q == 2 ? y - exp(y) : x*y
end

subsection Boundary inflow
  set Where = x > 1 - 1e-9 || (Q == 1 && x < 1e-9) || (Q == 2 && y > 1 - 1e-9)
end
