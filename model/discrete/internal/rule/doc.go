// Package rule describes what happens in one period of a problem on the lattice. Every method of the discrete
// engine follows this one description.
//
// A state consists of a level, a value of the counter and a phase of the arrival process. A [Rule] says what is
// paid in each state and how the counter moves. [Arrivals] say what premium comes in and what claims can occur. An
// [Outline] holds both of these, together with any [Schedule] and the states in which a group of problems start.
//
// A [Reach] finds the levels that the surplus can occupy, so that no work is spent on other levels. A [Walker]
// follows the rule forward in time.
package rule
