// Command bucy estimates the states of a stochastic differential equation from
// noisy measurements. Run "bucy help" for its commands.
package main

import "github.com/bucy-go/bucy/tools/internal/command"

func main() { command.Main() }
