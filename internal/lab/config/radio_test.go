package config

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/bss"
)

func changed(text string) (Radio, error) {
	r, err := Radio{}.Changed(text)
	if err != nil {
		return r, err
	}
	err = r.Check()
	return r, err
}

func TestARadioInWords(t *testing.T) {
	for text, want := range map[string]Radio{
		"link RLC":                {Link: bss.RLC, Slots: 4, Coding: 2},
		"rlc slots 8 burst 200ms": {Link: bss.RLC, Slots: 8, Coding: 2, Burst: 200 * time.Millisecond},
		"gprs link model":         GPRS,
	} {
		got, err := changed(text)
		require.NoError(t, err, text)
		require.Equal(t, want, got, text)
	}
	for text, want := range map[string]string{
		"link rcl":      `unknown link "rcl"`,
		"rlc slots 9":   "a cell has one carrier, of 8",
		"gprs burst 1s": "needs `link: rlc`",
	} {
		_, err := changed(text)
		require.ErrorContains(t, err, want)
	}
}
