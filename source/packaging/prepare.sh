# shellcheck shell=bash
# What ./run, ./run-tests and .ci/run share. Messages go to standard error.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd -P)
build=$root/build
packages=()

has_apt() {
  command -v apt-get >/dev/null && command -v dpkg-query >/dev/null
}

give_up() {
  printf '%s\n' "$@" >&2
  exit 1
}

# Those of the packages that apt can install, a line each.
on_offer() {
  LC_ALL=C apt-cache policy "$@" 2>/dev/null |
    awk '/^[^ ]/ { name = $1; sub(/:$/, "", name) } $1 == "Candidate:" && $2 != "(none)" { print name }'
}

# Installs what is missing of these groups of packages.txt. What the system does not offer, and
# everything on a system without apt, is left to the message of a configuration that fails.
install_packages() {
  local group names installed package missing=() as_root=() groups=" $* "
  [[ $groups != *" program "* || -n ${DEAL_II_DIR:-} ]] || groups+="deal.II "
  while read -r group names; do
    if [[ $groups == *" $group "* ]]; then
      read -ra names <<<"$names"
      packages+=("${names[@]}")
    fi
  done <"$root/source/packaging/packages.txt"
  has_apt || return 0

  installed=$(dpkg-query -W -f '${Package} ${db:Status-Status}\n' "${packages[@]}" 2>/dev/null || :)
  for package in "${packages[@]}"; do
    [[ $'\n'$installed == *$'\n'"$package installed"* ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  # Once a build has done without them, packages that are not on offer cost no further update.
  if is_configured && [[ -z $(on_offer "${missing[@]}") && -n $(on_offer hello) ]]; then
    return 0
  fi

  local advice=("As root, run this and then try again:"
    "  apt-get update && apt-get install --no-install-recommends ${missing[*]}")
  if ((EUID != 0)); then
    command -v sudo >/dev/null || give_up "Packages are missing." "${advice[@]}"
    as_root=(sudo)
  fi
  echo "Installing ${missing[*]}" >&2
  local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -q -o DPkg::Lock::Timeout=300)
  # One source that cannot be reached need not matter.
  "${apt[@]}" update </dev/null >&2 || :
  local offered
  mapfile -t offered < <(on_offer "${missing[@]}" | grep -xFf <(printf '%s\n' "${missing[@]}"))
  for package in "${missing[@]}"; do
    [[ " ${offered[*]} " == *" $package "* ]] || echo "This system offers no $package." >&2
  done
  ((${#offered[@]})) || return 0
  "${apt[@]}" install -y --no-install-recommends "${offered[@]}" </dev/null >&2 ||
    give_up "The packages could not be installed." "${advice[@]}"
}

# One job for each core, but a compiler that reads deal.II's headers needs 1.5 GB.
job_count() {
  local cores by_memory
  cores=$(env -u OMP_NUM_THREADS nproc)
  by_memory=$(awk '/^MemAvailable/ { print int($2 / 1500000) }' /proc/meminfo)
  echo $((by_memory < 1 ? 1 : by_memory < cores ? by_memory : cores))
}

is_configured() {
  grep -qsxF "CMAKE_HOME_DIRECTORY:INTERNAL=$root" "$build/CMakeCache.txt" &&
    [[ -e $build/build.ninja || -e $build/Makefile ]]
}

# The arguments go to CMake.
configure() {
  local generator=() log
  if ! is_configured; then
    rm -rf "$build/CMakeCache.txt" "$build/CMakeFiles" # of a failed attempt, or of a moved tree
    command -v ninja >/dev/null && generator=(-G Ninja)
  fi
  log=$(cmake -S "$root" -B "$build" "${generator[@]}" "$@" 2>&1) || give_up "$log" "" \
    "fracstep needs a C++20 compiler, deal.II 9.4 to 9.7 with MPI, p4est and Trilinos, and a few libraries." \
    "Install your system's equivalents of these Debian packages (see doc/installation.md):" \
    "  ${packages[*]}"
}

# Builds a target, and is silent if there is nothing to do.
compile() {
  local line started=false
  cmake --build "$build" --target "$1" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(job_count)}" \
    </dev/null 2>&1 | while IFS= read -r line; do
    [[ $line =~ Building|Linking|[Ee]rror|FAILED ]] && started=true
    if $started; then printf '%s\n' "$line" >&2; fi
  done
  ((PIPESTATUS[0] == 0)) || give_up "The build failed."
}

# Runs a command while no other of these scripts prepares this tree.
alone() {
  (
    flock 9 || :
    "$@"
  ) 9<"$root/source/packaging/packages.txt"
}
