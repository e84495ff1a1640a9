// Each script hands the words typed so far to `tsbt completions --arguments`, so none knows any command itself.

const bash = String.raw`_tsbt() {
  local line=@{COMP_LINE:0:COMP_POINT} words=() candidate
  # bash splits words at : and =, which scoped keys and options hold, so the line is split again.
  read -a words <<< "$line"
  [[ $line == *[[:space:]] ]] && words+=('')
  local typed=@{words[@{#words[@]}-1]}
  local kept=@{typed%"@{typed##*[:=]}"}
  COMPREPLY=()
  while IFS= read -r candidate; do
    printf -v candidate '%q' "@{candidate#"$kept"}"
    [[ $candidate == */ ]] || candidate+=' '
    COMPREPLY+=("$candidate")
  done < <("@{words[0]}" completions --arguments "@{words[@]:1}" 2>/dev/null </dev/null)
}
complete -o nospace -o default -F _tsbt tsbt`;

const zsh = String.raw`#compdef tsbt
_tsbt() {
  local -a candidates
  candidates=(@{(f)"$("$words[1]" completions --arguments "@{(@Q)words[2,CURRENT]}" 2>/dev/null </dev/null)"})
  (( $#candidates )) || { _files; return }
  compadd -S '' -- @{(M)candidates:#*/}
  compadd -- @{candidates:#*/}
}
compdef _tsbt tsbt`;

const fish = String.raw`function __tsbt_complete
    set -l words (commandline --tokenize --current-process --cut-at-cursor)
    set -l typed (commandline --current-token --cut-at-cursor)
    tsbt completions --arguments $words[2..] "$typed" 2>/dev/null </dev/null
end
complete --command tsbt --no-files --arguments '(__tsbt_complete)'`;

/** The completion script for a shell. Above, `@{` stands for a dollar sign and a brace. */
export function completionScript(shell: 'bash' | 'zsh' | 'fish'): string {
  return { bash, zsh, fish }[shell].replaceAll('@{', '${');
}
