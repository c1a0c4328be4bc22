package gsup

import (
	"slices"

	"github.com/plmn/plmn/internal/wire/ie"
	"github.com/plmn/plmn/internal/wire/milenage"
)

// TupleOf returns the element that carries an authentication vector.
func TupleOf(v *milenage.Vector) ie.IE {
	ies := ie.List{RAND.Of(v.RAND[:]), sres.Of(v.SRES[:]), kc.Of(v.Kc[:])}
	if v.RES != nil {
		ies = append(ies, ik.Of(v.IK[:]), ck.Of(v.CK[:]), autn.Of(v.AUTN[:]), res.Of(v.RES))
	}
	return Nest(Tuple, ies...)
}

// Vector returns a copy of the first whole authentication vector of m, or nil.
func (m *Message) Vector() *milenage.Vector {
	if all := m.Vectors(); len(all) > 0 {
		return all[0]
	}
	return nil
}

// Vectors returns copies of all that are whole.
func (m *Message) Vectors() (list []*milenage.Vector) {
	for _, t := range m.Nested(Tuple) {
		if t.Require([]*ie.Def{RAND, sres, kc}) != nil {
			continue
		}
		v := &milenage.Vector{RAND: [16]byte(t.Get(RAND)), SRES: [4]byte(t.Get(sres)), Kc: [8]byte(t.Get(kc))}
		if t.Require([]*ie.Def{ik, ck, autn, res}) == nil {
			v.IK = [16]byte(t.Get(ik))
			v.CK = [16]byte(t.Get(ck))
			v.AUTN = [16]byte(t.Get(autn))
			v.RES = slices.Clone(t.Get(res))
		}
		list = append(list, v)
	}
	return list
}
