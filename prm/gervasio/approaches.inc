# The four published boundary approaches as cases, each with the flux condition that it is made for.

subsection Study
  subsection Case R1
    set Scheme/Boundary approach = R1
    set Boundary others/Type     = Total flux
  end
  subsection Case R2
    set Scheme/Boundary approach = R2
    set Boundary others/Type     = Total flux
  end
  subsection Case DN
    set Scheme/Boundary approach = DN
    set Boundary others/Type     = Neumann
  end
  subsection Case D
    set Scheme/Boundary approach = D
    set Boundary others/Type     = Neumann
  end
end
