package command

import (
	"math"
	"strings"
	"testing"
)

func TestTheSummarySaysHowTheFileWasRead(t *testing.T) {
	t.Chdir(t.TempDir())
	writeFile(t, "buoy.txt", "#YY MM DD hh WTMP\n#yr mo dy hr degC\n2023 06 14 00 11.0\n2023 06 14 06 999\n2023 06 14 12 11.8\n")
	expect(t, exitDone, "smooth random-walk buoy.txt --column z=WTMP", "--missing=999")
	expect(t, exitDone, "smooth random-walk buoy.txt --column z=WTMP --time YY --missing 999", "3 rows have the time 2023")
	rows := bucy(t, "smooth random-walk buoy.txt --column z=WTMP --missing 999 --set q=1e-5 --summary s.json")
	sameTexts(t, rows.texts(t, "time"), "2023-06-14 00:00:00", "2023-06-14 06:00:00", "2023-06-14 12:00:00")
	data := readJSON[summary](t, readFile(t, "s.json")).Data
	sameTexts(t, append(data.Time.Columns, data.Time.As, data.Numbers["z"].Unit), "YY", "MM", "DD", "hh", "dates from 14 June 2023 00:00:00, with no zone", "degC")
	if level := rows.numbers(t, "level")[1]; math.Abs(level-11.4) > 1e-9 {
		t.Errorf("the level is %v", level)
	}
}

func TestThePictureFollowsTheEstimateThroughAGap(t *testing.T) {
	t.Chdir(t.TempDir())
	writeFile(t, "gap.csv", "t,z\n0,0\n1,1\n101,0\n102,1\n")
	// The band is ±10 in the middle of the gap, and the filter's ±20 at its end.
	for command, tick := range map[string]string{"smooth": ">10<", "filter": ">-10<", "filter --save-state s": ">-10<"} {
		command += " random-walk gap.csv"
		if plain, drawn := expect(t, exitDone, command), expect(t, exitDone, command+" --plot gap.svg"); plain.stdout != drawn.stdout {
			t.Errorf("--plot changes the output of %s", command)
		}
		if !strings.Contains(readFile(t, "gap.svg"), tick) {
			t.Errorf("the axis of %s does not reach %s", command, tick)
		}
	}
}

func TestAModelPastedFromAWebPage(t *testing.T) {
	t.Chdir(t.TempDir())
	const typed = "states = [\"level\"]\ndrift.level = -1\ndiffusion.level = 2\nmeasurements.z = \"level\"\nnoise.z = 1\n"
	writeFile(t, "level.toml", strings.NewReplacer(" ", "\u00a0", `["level"]`, "[“level”]", "-", "−").Replace(typed))
	if got := expect(t, exitDone, "model level.toml").stdout; got != typed {
		t.Errorf("the model is %q", got)
	}
}
