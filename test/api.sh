#!/usr/bin/env bash
# Fails if a public package has changed in a way that could break a program written
# against the first release. Usage: api.sh APIDIFF
#
# testdata/v1.api is the export data of commit 1ba183d, so that no history is needed:
#   apidiff -m -w v1.api github.com/finetti/finetti
set -euo pipefail
apidiff=$(realpath "$1")
cd "$(dirname "$0")/.."

# apidiff exits with 0 whatever it finds, and names each internal package that it skips.
changes=$("$apidiff" -m -incompatible test/testdata/v1.api "$(go list -m)" 2> >(grep -v '^Ignoring internal package' >&2))
if [ -n "$changes" ]; then
  printf 'These changes are incompatible with the first release:\n%s\n' "$changes" >&2
  exit 1
fi
echo "The public packages are compatible with the first release."
