#!/usr/bin/env bash
# Checks that make install and make dist each give a program that does the main
# job in an empty folder, and that another module can use the library.
set -euo pipefail
clone=$(realpath "$(dirname "$0")/..")
root=$(mktemp -d)
trap 'rm -rf "$root"' EXIT
system=$(go env GOOS) arch=$(go env GOARCH)

GOBIN=$root/installed make -s -C "$clone" install
make -s -C "$clone" dist DIST="$root/dist" TARGETS="$system/$arch"
(cd "$root/dist" && sha256sum --check SHA256SUMS)
mkdir "$root/unpacked"
tar -xzf "$root/dist/finetti-$system-$arch.tar.gz" -C "$root/unpacked"

for program in "$root/installed/finetti" "$root/unpacked/finetti"; do
  cd "$(mktemp -d -p "$root")"
  if ldd "$program" >/dev/null 2>&1; then echo "$program is not static" >&2 && exit 1; fi
  env -i "$program" init tradeoff
  env -i "$program" optimize tradeoff.toml | grep -E '^ +0.1 +83 +3 '
  env -i "$program" report tradeoff.parquet
  bash -c "source <('$program' completion bash) && complete -p finetti"
done

cd "$(mktemp -d -p "$root")"
cat >main.go <<'GO'
package main

import (
	"context"
	"fmt"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/optimize"
	"github.com/finetti/finetti/sweep"
)

func main() {
	s := model.Scenario{
		Surplus: 40, Premium: 5, Horizon: 100, Discount: 0.98, ClaimSize: dist.Pareto(4, 30).Round(dist.Up), ClaimWait: dist.Uniform(1, 10),
		Strategy: model.Counter, H: 3, ClaimFirst: 0.5,
	}
	best, err := optimize.Solve(context.Background(), optimize.Problem{Model: s, MaxRuin: []float64{0.1}, Over: []optimize.Variable{{Key: "threshold", To: 200}}}, sweep.Options{})
	fmt.Println(best[0].Scenario.Threshold, err)
}
GO
go mod init example.com/user 2>/dev/null
go mod edit -require github.com/finetti/finetti@v0.0.0 -replace "github.com/finetti/finetti=$clone"
cp "$clone/go.sum" .
CGO_ENABLED=0 go run -trimpath -mod=mod . | grep -x '83 <nil>'
