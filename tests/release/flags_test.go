package release

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// flagPromise says that each of some commands takes each of some flags.
type flagPromise struct {
	Commands []string
	// Names are as typed. A shorthand follows its flag, as in "--output -o".
	Names []string
	// Values are all the choices, or samples of the kind of value. A switch has none.
	Values []string
	// Optional is true if the value may be left out.
	Optional bool
}

func checkCommands(t *testing.T, commands []string) {
	for _, command := range commands {
		// An unknown subcommand gets its parent's help, and no error.
		if !strings.Contains(help(t, command), "Usage:\n  bucy "+command) {
			t.Errorf("bucy %s is gone", command)
		}
	}
}

func help(t *testing.T, command string) string {
	t.Helper()
	text, err := bucy(t, ".", "", command+" --help")
	if err != nil {
		t.Error(err)
	}
	return string(text)
}

// checkFlags tries the flags after --help, which parses them and does no work. So it
// also sees those that the help hides.
func checkFlags(t *testing.T, promises []flagPromise) {
	for _, p := range promises {
		for _, command := range p.Commands {
			for _, names := range p.Names {
				p.check(t, command, strings.Fields(names))
			}
		}
	}
}

func (p flagPromise) check(t *testing.T, command string, spellings []string) {
	parse := func(flags string) ([]byte, error) { return bucy(t, ".", "", command+" --help "+flags) }
	long := spellings[0]
	values := p.Values
	if len(values) == 0 {
		values = []string{"true", "false"}
	}
	var flags []string
	for _, value := range values {
		flags = append(flags, long+"="+value)
	}
	// The help must still be asked for when --help itself is tried.
	usage, err := parse(strings.Join(flags, " ") + " --help")
	if err != nil {
		t.Error(err)
		return
	}
	if len(spellings) > 1 && !strings.Contains(string(usage), spellings[1]+", "+long+" ") {
		t.Errorf("bucy %s: %s is no longer short for %s", command, spellings[1], long)
	}
	// A change either way would alter the meaning of the word after the flag.
	_, err = parse(long)
	if alone, want := err == nil, len(p.Values) == 0 || p.Optional; alone != want {
		t.Errorf("bucy %s: that %s can stand alone is %t, and was %t", command, long, alone, want)
	}
}

var (
	listedCommand = regexp.MustCompile(`(?m)^  ([a-z]+)  +[A-Z]`)
	listedFlag    = regexp.MustCompile(`(?m)^  (?:(-\w), |    )(--[\w-]+)(?: ([\w-]+(?:\|[\w-]+)+))?`)
)

// unlisted returns the commands, flags and choices in the help that r leaves out.
func (r *release) unlisted(t *testing.T) (missing []string) {
	for _, command := range append([]string{""}, r.Commands...) {
		text := help(t, command)
		for _, match := range listedCommand.FindAllStringSubmatch(text, -1) {
			if name := strings.TrimSpace(command + " " + match[1]); !slices.Contains(r.Commands, name) {
				missing = append(missing, name)
			}
		}
		for _, match := range listedFlag.FindAllStringSubmatch(text, -1) {
			names, choices := strings.TrimSpace(match[2]+" "+match[1]), match[3]
			listed := slices.ContainsFunc(r.Flags, func(p flagPromise) bool {
				return slices.Contains(p.Commands, command) && slices.Contains(p.Names, names) &&
					(choices == "" || choices == strings.Join(p.Values, "|"))
			})
			if !listed {
				missing = append(missing, fmt.Sprint(command, " ", names, " ", choices))
			}
		}
	}
	return missing
}
