# shellcheck shell=bash
_fracstep() {
  local word=$2 previous=$3
  local options="--set --output --check --resume --overwrite --quiet --list-schemes
    --print-parameters --version --help"
  COMPREPLY=()
  if [[ $previous == --output ]]; then
    mapfile -t COMPREPLY < <(compgen -d -- "$word")
  elif [[ $word == -* ]]; then
    mapfile -t COMPREPLY < <(compgen -W "$options" -- "$word")
  elif [[ $previous != --set ]]; then
    mapfile -t COMPREPLY < <(compgen -d -- "$word"; compgen -f -X '!*.prm' -- "$word")
  fi
}
complete -o filenames -F _fracstep fracstep
