// Dist builds a static archive for each target, and a file of their checksums.
//
//	dist FOLDER OS/ARCH...
package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) < 3 {
		log.Fatal("usage: dist FOLDER OS/ARCH...")
	}
	var sums []byte
	for _, target := range os.Args[2:] {
		name, archive, err := build(target)
		if err == nil {
			err = errors.Join(os.MkdirAll(os.Args[1], 0o777), os.WriteFile(filepath.Join(os.Args[1], name), archive, 0o666))
		}
		if err != nil {
			log.Fatalf("%s: %v", target, err)
		}
		sums = fmt.Appendf(sums, "%x  %s\n", sha256.Sum256(archive), name)
	}
	if err := os.WriteFile(filepath.Join(os.Args[1], "SHA256SUMS"), sums, 0o666); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s", sums)
}

// build compiles a stripped program for one target, and returns the name and the bytes of its archive.
func build(target string) (name string, _ []byte, _ error) {
	system, arch, _ := strings.Cut(target, "/")
	dir, err := os.MkdirTemp("", "finetti-dist")
	if err != nil {
		return "", nil, err
	}
	defer os.RemoveAll(dir)
	command := exec.Command("go", "build", "-trimpath", "-ldflags=-s -w", "-o", dir, "./cmd/finetti")
	command.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system, "GOARCH="+arch)
	command.Stderr = os.Stderr
	err = command.Run()
	for to, from := range map[string]string{
		"README.md": "README.md", "echarts-LICENSE": "cmd/finetti/internal/report/echarts/LICENSE", "echarts-NOTICE": "cmd/finetti/internal/report/echarts/NOTICE",
		"d3-LICENSE": "cmd/finetti/internal/report/echarts/LICENSE-d3",
	} {
		text, readErr := os.ReadFile(from)
		err = errors.Join(err, readErr, os.WriteFile(filepath.Join(dir, to), text, 0o644))
	}
	var archive bytes.Buffer
	name = "finetti-" + system + "-" + arch
	if system == "windows" {
		w := zip.NewWriter(&archive)
		err = errors.Join(err, w.AddFS(os.DirFS(dir)), w.Close())
		return name + ".zip", archive.Bytes(), err
	}
	compressed := gzip.NewWriter(&archive)
	w := tar.NewWriter(compressed)
	err = errors.Join(err, w.AddFS(os.DirFS(dir)), w.Close(), compressed.Close())
	return name + ".tar.gz", archive.Bytes(), err
}
