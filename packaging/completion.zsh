#compdef passproof
# zsh completion for passproof. The program gives the candidates; where it has none, zsh offers files.
local -a before candidates
before=("${(@)words[2,CURRENT-1]}")
compset -P '--*=' && before+=("${IPREFIX%=}")
candidates=(${(f)"$(${~words[1]} --complete "${before[@]}" "$PREFIX" 2>/dev/null)"})
if (($#candidates)); then compadd -a candidates; else _files; fi
