# shellcheck shell=bash
# bash completion for passproof. The program gives the candidates; where it has none, bash offers files.
_passproof() {
  mapfile -t COMPREPLY < <("${1/#\~\//$HOME/}" --complete "${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null)
}
complete -o default -F _passproof passproof
