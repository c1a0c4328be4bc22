package anonymise

import (
	"github.com/plmn/plmn/internal/wire/gsup"
)

func (a *Anonymiser) ipa(b []byte) []byte {
	f, err := gsup.DecodeFrame(b)
	switch {
	case err != nil:
		return nil
	case f.IsGSUP():
		var g gsup.Message
		if g.Decode(f.Data) != nil {
			return nil
		}
		g.List = a.list(g.List, nil)
		f.Data = g.Append(nil)
	case f.Stream != gsup.StreamControl:
		return nil
	case f.Kind == gsup.Identity:
		f.Data = gsup.IdentityOf(string(a.word("node", []byte(gsup.NameIn(f.Data)))))
	case f.Kind == gsup.IdentityGet:
		f.Data = gsup.IdentityRequest()
	default:
		f.Data = nil
	}
	return f.Append(nil)
}
