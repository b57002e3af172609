#!/usr/bin/env bash
# Compiles table.tex and captions.tex with pdflatex and booktabs alone, for scenarios with names that LaTeX would trip on.
#
# usage: scripts/test-tables.sh BIN
# KEEP names a folder, by its full path, to copy the PDF files into.
set -euo pipefail

bin=$(realpath "${1:?usage: scripts/test-tables.sh BIN}")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

quick=(--mode sim --replicas 3 --rate 50 --set duration=5s --set warmup=1s --quiet)
# shellcheck disable=SC2016 # The dollars are part of a name.
names=(
    '[1cm] first'
    '*starred'
    '50% & #1 $x^2_y$ ~{a}}'
    '<a|b> "c" !`d?` --e'
    'ðþą café 日本語 Жук 🦀'
    "$(printf 'W%.0s' {1..90})"
    '^^5cend{table}'
)
results=()
for index in "${!names[@]}"; do
    printf "name = '%s'\n" "${names[index]}" >"$index.toml"
    "$bin" run "$index.toml" "${quick[@]}" --runs 2 --out "run-$index" >/dev/null
    results+=("run-$index")
done
"$bin" report "${results[@]}" --bare --out several >/dev/null
"$bin" report run-2 --bare >/dev/null
"$bin" report run-4 --bare >/dev/null
"$bin" sweep steady "${quick[@]}" --vary network.latency=1ms,2ms --vary protocol=cassandra,raft --out swept >/dev/null
"$bin" report swept --bare >/dev/null

for encoding in OT1 T1; do
    for folder in several run-2 run-4 swept; do
        cat >paper.tex <<TEX
\\documentclass{article}
\\usepackage[$encoding]{fontenc}
\\usepackage{booktabs}
\\begin{document}\\sloppy
\\input{$folder/captions.tex}
\\begin{table}\\caption{\\riftbenchcaption{latency-cdf}}\\input{$folder/table.tex}\\end{table}
\\listoftables
\\end{document}
TEX
        # The second pass reads the caption back from the list of tables.
        for _ in 1 2; do
            pdflatex -interaction=nonstopmode -halt-on-error -no-shell-escape paper.tex >output.txt 2>&1 || {
                tail -n 20 output.txt >&2
                echo "$folder does not compile in $encoding" >&2
                exit 1
            }
        done
        if grep -E 'Missing character|Overfull \\hbox \([0-9]{2,}' paper.log >&2; then
            echo "$folder loses a character or leaves its column in $encoding" >&2
            exit 1
        fi
        [[ -z ${KEEP:-} ]] || cp paper.pdf "$KEEP/$folder-$encoding.pdf"
        rm paper.aux paper.lot
    done
done
echo "the tables and captions compile"
