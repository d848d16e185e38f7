package configs_test

import (
	"fmt"
	"os"

	"github.com/finetti/finetti/configs"
	"github.com/finetti/finetti/sweep"
)

// A study is loaded from a folder, where it finds the data files that it names.
func Example() {
	folder, err := os.MkdirTemp("", "finetti")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(folder)
	if err := os.CopyFS(folder, configs.Files); err != nil {
		panic(err)
	}
	study, err := sweep.Load(folder + "/tradeoff.toml")
	if err != nil {
		panic(err)
	}
	fmt.Println(study.Info().Varied)
	// Output: [threshold h]
}
