package oracle

// state is a state of a family, in plain units.
type state struct {
	name, drift string
	// mean and sd are the prior's. A job draws its true start from that prior.
	mean, sd float64
	// size is the state's usual size, by which its process noise is scaled. A constant has none.
	size float64
}

// sensor is a measured expression and its usual size.
type sensor struct {
	expression string
	size       float64
}

// family is a kind of model from some field.
type family struct {
	name    string
	states  []state
	sensors []sensor
	// span is the time that the measurements cover.
	span   float64
	noises []ProcessNoise
	stiff  bool
}

var (
	// anyNoise is for a family that is linear given its rates.
	anyNoise = []ProcessNoise{NoNoise, SmallNoise, NegligibleNoise, LargeNoise}
	noisy    = []ProcessNoise{SmallNoise, LargeNoise}
	quiet    = []ProcessNoise{NoNoise, NegligibleNoise}
)

// The priors are what someone in the field might know: rates to within a factor
// of about two, and frequencies well enough to count the cycles.
var families = []family{
	{
		name: "decay", span: 8, noises: anyNoise, sensors: []sensor{{"x", 10}},
		states: []state{{"x", "-k*x", 10, 2, 10}, {"k", "0", 0.4, 0.15, 0}},
	},
	{
		name: "mean reversion", span: 40, noises: noisy, sensors: []sensor{{"x", 1}},
		states: []state{{"x", "k*(level - x)", 0, 0.5, 3}, {"k", "0", 1, 0.3, 0}, {"level", "0", 2, 0.5, 0}},
	},
	{
		name: "oral dose", span: 24, noises: anyNoise, sensors: []sensor{{"blood", 7}},
		states: []state{
			{"gut", "-exp(a)*gut", 10, 0, 7}, {"blood", "exp(a)*gut - exp(e)*blood", 0, 0, 7},
			{"a", "0", -0.7, 0.4, 0}, {"e", "0", -2.3, 0.3, 0},
		},
	},
	{
		name: "unknown damping", span: 15, noises: anyNoise, sensors: []sensor{{"p", 1}},
		states: []state{{"p", "v", 1, 0.2, 0}, {"v", "-2*p - c*v", 0, 0.3, 1.4}, {"c", "0", 0.3, 0.1, 0}},
	},
	{
		name: "unknown frequency", span: 10, noises: anyNoise, sensors: []sensor{{"p", 1}},
		states: []state{{"p", "v", 1, 0.2, 0}, {"v", "-w*w*p - c*v", 0, 0.3, 1.5}, {"w", "0", 1.5, 0.15, 0}, {"c", "0", 0.25, 0.08, 0}},
	},
	{
		name: "outbreak", span: 20, noises: anyNoise, sensors: []sensor{{"ill", 40}},
		states: []state{{"exposed", "beta*ill - 0.3*exposed", 20, 4, 30}, {"ill", "0.3*exposed - 0.2*ill", 10, 2, 0}, {"beta", "0", 0.35, 0.08, 0}},
	},
	{
		name: "fast equilibrium", span: 10, noises: anyNoise, stiff: true, sensors: []sensor{{"b", 0.6}},
		states: []state{{"a", "1e4*(b - 2*a)", 1, 0.2, 1}, {"b", "1e4*(2*a - b) - k*b", 0, 0, 0}, {"k", "0", 0.4, 0.12, 0}},
	},
	{
		name: "noisy logistic", span: 8, noises: noisy, sensors: []sensor{{"n", 1}},
		states: []state{{"n", "n*(1 - n)", 0.3, 0.05, 0.7}},
	},
	{
		name: "dimerisation", span: 6, noises: noisy, sensors: []sensor{{"m", 1}},
		states: []state{{"m", "0.25 - 0.5*m*m", 1.6, 0.2, 1}},
	},
	{
		name: "logistic", span: 12, noises: quiet, sensors: []sensor{{"n", 100}},
		states: []state{{"n", "r*n*(1 - n/capacity)", 8, 2, 100}, {"r", "0", 0.7, 0.15, 0}, {"capacity", "0", 100, 20, 0}},
	},
	{
		name: "epidemic", span: 50, noises: quiet, sensors: []sensor{{"i", 0.2}},
		states: []state{
			{"s", "-beta*s*i", 0.98, 0, 1}, {"i", "beta*s*i - gamma*i", 0.02, 0.005, 0.2},
			{"beta", "0", 0.4, 0.08, 0}, {"gamma", "0", 0.12, 0.03, 0},
		},
	},
	{
		name: "predator and prey", span: 15, noises: quiet, sensors: []sensor{{"hare", 60}, {"lynx", 40}},
		states: []state{
			{"hare", "hare*(birth - 0.028*lynx)", 33, 5, 60}, {"lynx", "lynx*(0.024*hare - death)", 6, 1, 40},
			{"birth", "0", 0.55, 0.1, 0}, {"death", "0", 0.8, 0.15, 0},
		},
	},
	{
		name: "saturable elimination", span: 12, noises: quiet, sensors: []sensor{{"log(c)", 2}},
		states: []state{{"c", "-most*c/(exp(half) + c)", 20, 3, 20}, {"most", "0", 2.5, 0.4, 0}, {"half", "0", 1.5, 0.2, 0}},
	},
	{
		name: "pendulum", span: 5, noises: quiet, sensors: []sensor{{"sin(angle)", 1}},
		states: []state{
			{"angle", "rate", 1.2, 0.15, 0}, {"rate", "-g*sin(angle) - c*rate", 0, 0.3, 3},
			{"g", "0", 9.8, 1.5, 0}, {"c", "0", 0.3, 0.1, 0},
		},
	},
	{
		name: "Robertson", span: 400, noises: quiet, stiff: true, sensors: []sensor{{"a", 0.5}},
		states: []state{
			{"a", "1e4*b*c - exp(k)*a", 1, 0.1, 1}, {"b", "exp(k)*a - 1e4*b*c - 3e7*b*b", 0, 0, 0}, {"c", "3e7*b*b", 0, 0, 0},
			{"k", "0", -3.2, 0.3, 0},
		},
	},
	{
		name: "enzyme", span: 30, noises: quiet, stiff: true, sensors: []sensor{{"free", 1}},
		states: []state{
			{"free", "500*bound - 1000*free*(0.05 - bound)", 1, 0.15, 1},
			{"bound", "1000*free*(0.05 - bound) - (500 + k)*bound", 0, 0, 0}, {"k", "0", 1.2, 0.3, 0},
		},
	},
}
