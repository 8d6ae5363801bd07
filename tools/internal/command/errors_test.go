package command

import (
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestBadInputIsExplained(t *testing.T) {
	enterExamples(t)
	writeFile(t, "driven.toml", driven)
	writeFile(t, "typo.toml", strings.Replace(driven, `p = "v"`, `p = "vv"`, 1))
	writeFile(t, "late.csv", "# a comment\nt,z\n1,1\n\n3,1\n2,1\n")
	writeFile(t, "hole.csv", "t,u,z\n\n0,1,1\n1,,1\n2,1,1\n")
	writeFile(t, "empty.csv", "t,z\n")
	must(t, os.Link("nile.csv", "same.csv"))
	const nile = "smooth nile.toml nile.csv "
	for line, message := range map[string]string{
		"smooth nile.csv nile.toml":                         "MODEL comes first",
		nile + "--iterations 0":                             "--iterations",
		nile + "--robust 3":                                 "--robust=4",
		nile + "-o x.gpx":                                   "bucy track",
		"smooth pendulum.toml pendulum.csv --init nile.csv": "nile.csv:2: there is no value of angle",
		"smoth":                                           "smooth",
		"smooth nile.toml":                                "needs MODEL and DATA",
		nile + "extra":                                    `unexpected argument "extra"`,
		nile + "--speed 3":                                "--speed",
		nile + "--precision 16":                           "64, 32",
		nile + "--block-size -1":                          "--block-size",
		nile + "--max-step nan":                           "--max-step",
		nile + "--device absent-device":                   "--device",
		nile + "--set q":                                  "NAME=NUMBER",
		nile + "--set qq=1":                               `"q"`,
		nile + "--set r=-1":                               "noise",
		nile + "--column vol=volume":                      "the names are volume",
		nile + "--every 1 --at nile.csv":                  "not both",
		nile + "--plot p.jpg":                             "--plot",
		nile + "--memory lots":                            "512MB",
		nile + "--memory 1GB --sort":                      "--sort needs all rows",
		nile + "-o nile.csv":                              "overwrite an input",
		nile + "-o same.csv":                              "overwrite an input",
		nile + "--summary ./nile.toml":                    "overwrite an input",
		nile + "-o x --summary ./x":                       "both name",
		nile + "--summary -":                              "standard output",
		nile + "-o absent/x.csv":                          "absent/x.csv",
		"smooth absent.toml nile.csv":                     "absent.toml",
		"smooth nile.toml absent.csv":                     "absent.csv",
		"smooth pendulun nile.csv":                        `"pendulum"`,
		"smooth typo.toml nile.csv":                       "typo.toml:8",
		"smooth random-walk nile.csv":                     "--column",
		"smooth random-walk empty.csv":                    "no rows",
		"smooth random-walk late.csv":                     "late.csv:6: time goes backwards, from 3 to 2 in column \"t\"; --sort",
		"smooth driven.toml hole.csv":                     "hole.csv:4: u",
		"smooth pendulum - --memory 1GB":                  "nonlinear",
		"smooth pendulum - --at -":                        "only once",
		"simulate driven.toml":                            "--at",
		"simulate pendulum --rows 0":                      "--rows",
		"generate pendulum --package a-b":                 "--package",
		"fit nile.toml nile.csv --free qq":                `"q"`,
		"fit nile.toml nile.csv -o nile.csv":              "overwrite an input",
		"selftest --device absent-device":                 "--device",
		"smooth pendulum.toml pendulum.csv --method grid": "--method",
	} {
		t.Run(line, func(t *testing.T) {
			if got := expect(t, exitBadInput, line, message); got.stdout != "" {
				t.Errorf("standard output is %q", got.stdout)
			}
		})
	}
}

func assertUntouched(t *testing.T, names ...string) {
	t.Helper()
	for _, name := range names {
		if got := readFile(t, name); got != "precious" {
			t.Errorf("%s now holds %.40q", name, got)
		}
	}
	if litter, _ := filepath.Glob("*.tmp"); len(litter) > 0 {
		t.Errorf("left behind: %v", litter)
	}
}

func TestFailureLeavesOutputsUntouched(t *testing.T) {
	enterExamples(t)
	writeFile(t, "out.csv", "precious")
	writeFile(t, "s.json", "precious")
	writeFile(t, "coarse.csv", "t,x,y\n"+strings.Join(strings.Fields("0 9 18 27 36 45 54 63 72 81 90 99"), ",5,5\n")+",5,5\n")
	writeLongSeries(t, "long.csv", 3*minChunkRows)
	writeFile(t, "long.csv", readFile(t, "long.csv")+"3,0,0\n")
	for line, status := range map[string]int{
		"smooth wiener-velocity-continuous coarse.csv --integrator euler": exitFailed,
		"filter random-walk long.csv --memory 1MB":                        exitBadInput,
		"smooth nile.toml nile.csv --plot absent/p.png":                   exitBadInput,
	} {
		expect(t, status, line+" -o out.csv --summary s.json")
		assertUntouched(t, "out.csv", "s.json")
	}
}

func TestInterruptLeavesOutputsUntouched(t *testing.T) {
	enterExamples(t)
	writeFile(t, "out.csv", "precious")
	cmd := exec.Command(installCommand(t), "smooth", "random-walk", "-", "-o", "out.csv")
	var stderr strings.Builder
	cmd.Stderr = &stderr
	stdin, err := cmd.StdinPipe()
	must(t, err)
	must(t, cmd.Start())
	_, err = io.WriteString(stdin, twoSamples)
	must(t, err)
	for started := []string(nil); len(started) == 0; started, _ = filepath.Glob("*.tmp") {
		time.Sleep(5 * time.Millisecond)
	}
	must(t, cmd.Process.Signal(os.Interrupt))
	if err := cmd.Wait(); err == nil || !strings.Contains(stderr.String(), "interrupted") {
		t.Errorf("ended with %v, saying %q", err, &stderr)
	}
	assertUntouched(t, "out.csv")
}

func TestRedirectedInputIsNotOverwritten(t *testing.T) {
	enterExamples(t)
	before := readFile(t, "nile.csv")
	output, err := exec.Command("sh", "-c", `"$0" smooth nile.toml - -o nile.csv < nile.csv`, installCommand(t)).CombinedOutput()
	if err == nil || !strings.Contains(string(output), "overwrite an input") || readFile(t, "nile.csv") != before {
		t.Errorf("ended with %v, saying %q", err, output)
	}
}

func TestEveryCommandHasHelpWithExamples(t *testing.T) {
	for _, cmd := range newRootCommand(&app{}).Commands() {
		if got := expect(t, exitDone, cmd.Name()+" --help"); !strings.Contains(got.stdout, "Examples:\n  bucy ") {
			t.Errorf("the help of %s has no example", cmd.Name())
		}
	}
}
