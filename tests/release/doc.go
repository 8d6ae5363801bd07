// Package release holds the checkout to what each release promised: its flags, its
// output, its models and the files that it saved. It uses only the command and the
// public API.
//
// Each folder of testdata is a release. Its promises.toml lists what is promised, and
// the flag -record NAME, given in a checkout of that release, writes down what the
// release made of it. docs/development.md has the steps.
package release
