package models

import "github.com/bucy-go/bucy/internal/sde"

// Model is a stochastic differential equation with its measurements and prior.
// It is immutable and safe for concurrent use.
type Model sde.Handle
