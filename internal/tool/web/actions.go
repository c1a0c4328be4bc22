package web

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/plmn/plmn/gsm"
	"github.com/plmn/plmn/internal/disk/store"
	"github.com/plmn/plmn/internal/lab/stage"
	"github.com/plmn/plmn/internal/wire/record"
)

// act answers with the outcome of a command: status 400 if it is not understood, and else 200, even if it fails.
func (s *Server) act(w http.ResponseWriter, r *http.Request, parse func() (stage.Command, error)) {
	var c stage.Command
	var fault error
	o := s.stage.Await(r.Context(), func(done func(stage.Outcome)) {
		c, fault = parse()
		if fault != nil {
			done(stage.Outcome{})
		} else {
			c.Run(done)
		}
	})
	if fault != nil {
		refuse(w, http.StatusBadRequest, fault)
	} else {
		reply(w, http.StatusOK, o.Answer(c.Verb))
	}
}

func (s *Server) postCommand(w http.ResponseWriter, r *http.Request) {
	var body struct {
		Command string `json:"command"`
	}
	if readBody(w, r, &body) {
		s.act(w, r, func() (stage.Command, error) { return s.stage.Parse(body.Command) })
	}
}

func (s *Server) onItem(w http.ResponseWriter, r *http.Request) {
	var body struct {
		Value       *string `json:"value"`
		ContentType string  `json:"content_type"`
	}
	if r.Method == http.MethodPut && !readBody(w, r, &body) {
		return
	}
	s.act(w, r, func() (stage.Command, error) {
		key, err := record.ParseKey(r.PathValue("key"))
		switch {
		case r.Method == http.MethodDelete:
			return stage.Command{Run: func(done func(stage.Outcome)) { s.stage.Delete(key, done) }}, err
		case r.Method != http.MethodPut:
			return stage.Command{Verb: "get", Run: func(done func(stage.Outcome)) { s.stage.Fetch(key, done) }}, err
		case body.Value == nil:
			return stage.Command{}, errors.New("the body needs a value")
		}
		c := record.Content{Key: key, Type: body.ContentType, Data: []byte(*body.Value)}
		return stage.Command{Run: func(done func(stage.Outcome)) { s.stage.Put(c, done) }}, err
	})
}

func (s *Server) postTerminals(w http.ResponseWriter, r *http.Request) {
	var body struct {
		Name  string   `json:"name"`
		IMSI  gsm.IMSI `json:"imsi"`
		Cell  int      `json:"cell"`
		Count int      `json:"count"`
	}
	if !readBody(w, r, &body) {
		return
	}
	s.act(w, r, func() (stage.Command, error) {
		if body.Count < 0 || body.Count > stage.MaxTerminals {
			return stage.Command{}, fmt.Errorf("count: need 1 to %d", stage.MaxTerminals)
		}
		spec := stage.Spec{Name: body.Name, IMSI: body.IMSI, Cell: body.Cell, Count: body.Count}
		for n := len(s.stage.Terminals) + 1; spec.Name == "" || body.Name == "" && s.stage.Group(spec.Name) != nil; n++ {
			spec.Name = fmt.Sprint("mt", n)
			if spec.Count > 0 {
				spec.Name += "-"
			}
		}
		if !spec.IMSI.IsValid() {
			spec.IMSI = s.freeIMSIs(max(spec.Count, 1))
		}
		_, err := s.stage.Join(spec)
		return stage.Command{Run: func(done func(stage.Outcome)) { done(stage.Outcome{Value: spec.Name}) }}, err
	})
}

// freeIMSIs returns the first of n test subscribers in a row that no terminal uses, in this process or another.
func (s *Server) freeIMSIs(n int) gsm.IMSI {
	used := map[gsm.IMSI]bool{}
	for _, t := range s.terminals() {
		used[t.IMSI] = true
	}
	first := 1
	for i := 1; i < first+n; i++ {
		if used[store.TestSubscriber(i).IMSI] {
			first = i + 1
		}
	}
	return store.TestSubscriber(first).IMSI
}
