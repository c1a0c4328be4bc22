package main

import (
	"fmt"
	"io"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/plmn/plmn/internal/lab/stage"
	"github.com/plmn/plmn/scheme"
)

func dbCommand() *cli.Command {
	flags := func() []cli.Flag { return []cli.Flag{configFlag(), jsonFlag()} }
	return &cli.Command{
		Name: "db", Usage: "write or read an item at the running database node",
		Subcommands: []*cli.Command{{
			Name: "put", Usage: "write an item, and return once no terminal can read the old value", ArgsUsage: "ID VALUE",
			Description: examples("plmn db put 7 sunny", "plmn db put 8 --stdin < timetable.txt", "plmn db put 9 -- --a-value--"),
			Flags:       append(flags(), toggle("stdin", "take the value from standard input")),
			Action:      putItem,
		}, {
			Name: "get", Usage: "read an item, past the caches", ArgsUsage: "ID",
			Description: examples("plmn db get 7", "plmn db get 8 --raw > photo.jpg"),
			Flags:       append(flags(), toggle("raw", "add no newline to the value")),
			Action:      getItem,
		}},
	}
}

func putItem(c *cli.Context) (err error) {
	value, args := []byte(c.Args().Get(1)), 2
	if c.Bool("stdin") {
		if value, err = io.ReadAll(io.LimitReader(c.App.Reader, scheme.MaxValue+1)); err != nil {
			return err
		}
		args = 1
	}
	if len(value) > scheme.MaxValue {
		return usage(fmt.Errorf("the value is longer than the limit of %d bytes", scheme.MaxValue))
	}
	told := make(chan struct{})
	notice := time.AfterFunc(time.Second, func() {
		defer close(told)
		fmt.Fprintln(c.App.ErrWriter, "plmn: waiting until no terminal can read the old value, which may take a lease")
	})
	defer func() {
		if !notice.Stop() {
			<-told
		}
	}()
	put := func(st *stage.Stage, id scheme.ID, done func(stage.Outcome)) { st.Put(id, value, done) }
	return onItem(c, args, put, func(o stage.Outcome) string { return describe(o) + "\n" })
}

func getItem(c *cli.Context) error {
	return onItem(c, 1, (*stage.Stage).Fetch, func(o stage.Outcome) string {
		if c.Bool("raw") {
			return o.Value
		}
		return o.Value + "\n"
	})
}

func onItem(c *cli.Context, args int, do func(*stage.Stage, scheme.ID, func(stage.Outcome)), show func(stage.Outcome) string) error {
	if err := wantArgs(c, args, args); err != nil {
		return err
	}
	id, err := stage.ParseID(c.Args().First())
	if err != nil {
		return usage(err)
	}
	return onStage(c, func(s *session, st *stage.Stage) (err error) {
		o := st.Await(c.Context, func(done func(stage.Outcome)) { do(st, id, done) })
		if c.Bool("json") {
			err = printJSON(s.out, o.Answer(c.Command.Name))
		} else if o.Err == nil {
			_, err = io.WriteString(s.out, show(o))
		}
		if o.Err != nil {
			return fmt.Errorf("item %d: %w", id, o.Err)
		}
		return err
	})
}
