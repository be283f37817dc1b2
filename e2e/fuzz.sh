#!/bin/sh
# Runs each fuzz test for $1, $2 of them at a time. A failing input is left in its package's testdata.
set -eu
cd "$(dirname "$0")/.."
git grep -o '^func Fuzz[A-Za-z]*' -- '*_test.go' | sed 's|/[^/]*:func | |' |
	xargs -L 1 -P "$2" sh -c 'out=$(go test "./$1" -run "^$" -fuzz "^$2\$" -fuzztime "$0" -fuzzminimizetime 2s -parallel 1 2>&1) &&
		echo "ok   $1 $2, $(echo "$out" | grep -o "execs: [0-9]*" | tail -n 1)" || { echo "FAIL $1 $2"; echo "$out" | tail -n 40; exit 1; }' "$1"
