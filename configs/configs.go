// Package configs holds the example studies that finetti init writes. The first
// line of each says what it is.
package configs

import "embed"

// Files has the studies and the data that they name.
//
//go:embed *.toml *.csv
var Files embed.FS
