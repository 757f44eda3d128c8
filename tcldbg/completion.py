"""Completion for bash and zsh, made from the command line's own grammar.

The first word is a command or a script, and the words after the script are not ours. The libraries that complete
for argparse can express neither.
"""

import shlex
from argparse import Action, ArgumentParser

from .arguments import parsers

_PATHS = ("FILE", "PATH", "WHERE", "PATTERN")

_BASH = """\
_tcldbg() {
    local word=${COMP_WORDS[COMP_CWORD]} flags valued choices index=2
    case $((COMP_CWORD > 1)):${COMP_WORDS[1]} in
%(cases)s
    esac
    COMPREPLY=()
    # Bash splits FILE:LINE and --flag=VALUE into three words.
    for ((; index < COMP_CWORD; index++)); do
        if [[ " $valued : = " == *" ${COMP_WORDS[index]} "* ]]; then
            [[ ${COMP_WORDS[index + 1]} == = ]] && ((index++))
            ((index++))
        elif [[ ${COMP_WORDS[index]} != -* ]]; then
            return
        fi
    done
    if ((index > COMP_CWORD)); then
        local flag=${COMP_WORDS[COMP_CWORD - 1]}
        [[ $flag == = ]] && flag=${COMP_WORDS[COMP_CWORD - 2]}
        case $flag in
            --format | --completion) COMPREPLY=($(compgen -W "$choices" -- "${word#=}")) ;;
        esac
    elif [[ $word == -* ]]; then
        COMPREPLY=($(compgen -W "$flags $valued" -- "$word"))
    elif ((COMP_CWORD == 1)); then
        mapfile -t COMPREPLY < <(compgen -W "%(commands)s" -- "$word"; compgen -f -- "$word")
        compopt -o filenames 2>/dev/null
    fi
}
complete -o default -F _tcldbg tcldbg
"""

_ZSH = """\
#compdef tcldbg
_tcldbg() {
    local -a commands=(%(commands)s)
    local command=
    if (( CURRENT > 2 && ${commands[(Ie)$words[2]]} )); then
        command=$words[2]
        shift words
        (( CURRENT-- ))
    elif (( CURRENT == 2 )); then
        compadd -a commands
    fi
    case $command in
%(cases)s
    esac
}
if [[ $funcstack[1] == _tcldbg ]]; then _tcldbg "$@"; else compdef _tcldbg tcldbg; fi
"""


def script_for(shell: str) -> str:
    template, case = {"bash": (_BASH, _bash_case), "zsh": (_ZSH, _zsh_case)}[shell]
    by_command = parsers()
    # The nameless command fits anything, so it comes last.
    cases = [f"        {case(name, by_command[name])}" for name in sorted(by_command, reverse=True)]
    return template % {"cases": "\n".join(cases), "commands": " ".join(filter(None, by_command))}


def _options(parser: ArgumentParser) -> list[Action]:
    return [action for action in parser._actions if action.option_strings]


def _bash_case(command: str, parser: ArgumentParser) -> str:
    options = _options(parser)
    words = {
        "flags": [flag for each in options if each.nargs == 0 for flag in each.option_strings],
        "valued": [flag for each in options if each.nargs != 0 for flag in each.option_strings],
        "choices": [choice for each in options for choice in each.choices or ()],
    }
    settings = " ".join(f"{name}={shlex.quote(' '.join(listed))}" for name, listed in words.items())
    return f"1:{command}) {settings} ;;" if command else f"*) index=1 {settings} ;;"


def _zsh_case(command: str, parser: ArgumentParser) -> str:
    specifications = [_zsh_option(flag, each) for each in _options(parser) for flag in each.option_strings]
    return f"{command or '*'}) _arguments -A '-*' {shlex.join(specifications)} '*:file:_files' ;;"


def _zsh_option(flag: str, option: Action) -> str:
    meaning = (option.help or "").partition(":")[0].removesuffix("(default").strip().replace("]", "\\]")
    if option.nargs == 0:
        return f"{flag}[{meaning}]"
    values = (
        f"({' '.join(option.choices)})" if option.choices else "_files" if option.metavar in _PATHS else " "
    )
    return f"*{flag}{'=' * flag.startswith('--')}[{meaning}]:{option.dest}:{values}"
