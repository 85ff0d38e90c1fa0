// Package capability evaluates the postfix expressions that say what a receiver
// must be able to do (A/332 §5.2.2.3.3.2).
package capability

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

const cacheUnit = 100_000

// Device is what a receiver can do.
type Device struct {
	Codes                     []uint16 // of Table 5.12
	HTTPCache, BroadcastCache int64    // in bytes
}

// Gateway is what the gateway does itself or passes on to players: AL-FEC and
// staggercast, ATSC's codecs and pictures, captions, apps and companion devices.
var Gateway = Device{
	Codes: []uint16{
		0x200, 0x201, 0x500, 0x501, 0x502, 0x503, 0x509, 0x50a, 0x50b, 0x50c, 0x50d, 0x50e, 0x50f, 0x513, 0x518,
		0x519, 0x51d, 0x51e, 0x51f,
		0x580, 0x581, 0x58d, 0x599, 0x59d, 0x700, 0x704, 0x801,
	},
	BroadcastCache: 64 << 20,
}

// Meets evaluates an expression. An empty one asks for nothing.
func (d Device) Meets(expression string) (bool, error) {
	var stack []bool
	for token := range strings.FieldsSeq(expression) {
		if token != "&" && token != "|" {
			has, err := d.has(token)
			if err != nil {
				return false, fmt.Errorf("%.20q is no capability", token)
			}

			stack = append(stack, has)
			continue
		}

		last := len(stack) - 1
		if last < 1 {
			return false, fmt.Errorf("%q lacks an operand", token)
		}

		a := stack[last-1]
		b := stack[last]
		stack = append(stack[:last-1], (a && b) || (token == "|" && (a || b)))
	}

	// Senders list codes without an operator, and mean all of them.
	return !slices.Contains(stack, false), nil
}

func (d Device) has(token string) (bool, error) {
	category, value, isString := strings.Cut(token, "=")
	if !isString {
		code, err := strconv.ParseUint(strings.TrimPrefix(token, "0x"), 16, 16)
		return slices.Contains(d.Codes, uint16(code)), err
	}

	kind, err := strconv.ParseUint(category, 10, 8)
	if err != nil || kind > 1 {
		return false, err
	}

	units, err := strconv.ParseUint(value, 10, 32)
	return int64(units)*cacheUnit <= []int64{d.HTTPCache, d.BroadcastCache}[kind], err
}
