#compdef fracstep
_arguments \
  '*--set[override a parameter]:Section/Key=value: ' \
  '--output[the directory for the results]:directory:_files -/' \
  '--check[validate the input and write nothing]' \
  '(--overwrite)--resume[continue from the last checkpoint]' \
  '(--resume)--overwrite[discard the checkpoint of an unfinished run]' \
  '--quiet[print only warnings and errors]' \
  '(- *)--list-schemes[list the schemes]' \
  '(- *)--print-parameters[print every parameter with its default]' \
  '(- *)--version[print the version]' \
  '(- *)--help[print the usage]' \
  '1:parameter file:_files -g "*.prm"'
