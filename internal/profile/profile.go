// Package profile lets this module's own tools ask a smoother where a call's time went on its device.
package profile

import (
	"context"

	"github.com/bucy-go/bucy/cl"
)

type key struct{}

// Into returns a context under which each call on a named device leaves its profile in dst.
func Into(ctx context.Context, dst *cl.Profile) context.Context {
	return context.WithValue(ctx, key{}, dst)
}

// Wanted returns that place, or nil.
func Wanted(ctx context.Context) *cl.Profile {
	dst, _ := ctx.Value(key{}).(*cl.Profile)
	return dst
}
