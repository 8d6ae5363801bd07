# Sourced by the scripts beside it. Moves to the top of the checkout, and gives
# them $scratch, a directory that is removed on exit.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

fail() {
	echo "$*" >&2
	exit 1
}

# Makes a repository of the working tree, so that changes are tested before they are committed.
snapshot() {
	local git=(git --git-dir="$1" --work-tree=. -c user.name=ci -c user.email=ci@example.invalid)
	git init -q --bare -b main "$1"
	"${git[@]}" add -A
	"${git[@]}" commit -qm snapshot
}

# Runs a command line, and prints its time and verdict with its last line of
# output, or with all of it if it failed.
run_job() {
	local start=$SECONDS output
	if output=$(bash -euo pipefail -c "$1" 2>&1); then
		printf 'ok   %4ds  %s%s\n' $((SECONDS - start)) "$1" "${output:+: ${output##*$'\n'}}"
	else
		printf 'FAIL %4ds  %s\n%s\n' $((SECONDS - start)) "$1" "$output"
		return 1
	fi
}
export -f run_job

# Runs each line of standard input, two at a time. Fails at the end if any did.
run_jobs() {
	xargs -d '\n' -n 1 -P 2 bash -c 'run_job "$1"' job
}
