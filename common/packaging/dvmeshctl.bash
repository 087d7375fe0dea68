# bash completion for dvmeshctl

_dvmeshctl_column() {
    "$1" "$2" 2>/dev/null | awk 'NR > 1 { print $1 }'
}

_dvmeshctl() {
    local program=$1 typed=$2 previous=$3 choices word

    case $previous in
    --interface) choices=$(_dvmeshctl_column "$program" interfaces) ;;
    --protocol | --engine) choices=$(printf '%s\n' babel aodv dsdv dsr olsr olsr-etx tree local kernel cloud) ;;
    --prefix | --neighbour | --since | --until | explain | discover | trace) choices= ;;
    netjson) choices=$(printf '%s\n' routes graph) ;;
    *)
        choices=$("$program" --help | awk '/^  [a-z]/ { print $1 }')
        for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
            grep -qxF -- "$word" <<<"$choices" && choices=
        done
        if [[ $typed == -* || -z $choices ]]; then
            choices=$(printf '%s\n' --json --prefix --interface --protocol --neighbour --since --until --help --version)
        fi
        ;;
    esac

    # Avoid compgen -W, which would apply shell expansion to device names.
    COMPREPLY=()
    while IFS= read -r word; do
        [[ $word && $word == "$typed"* ]] && COMPREPLY+=("$(printf '%q' "$word")")
    done <<<"$choices"
    return 0
}

complete -F _dvmeshctl dvmeshctl
