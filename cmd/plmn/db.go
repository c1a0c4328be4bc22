package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"text/tabwriter"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/plmn/plmn/internal/lab/stage"
	"github.com/plmn/plmn/internal/wire/record"
	"github.com/plmn/plmn/scheme"
)

func dbCommand() *cli.Command {
	flags := func() []cli.Flag { return []cli.Flag{configFlag(), jsonFlag()} }
	return &cli.Command{
		Name: "db", Usage: "write or read items at the running database node",
		Subcommands: []*cli.Command{{
			Name: "put", Usage: "write an item, and return once no terminal can read the old value", ArgsUsage: "KEY VALUE",
			Description: examples("plmn db put 7 sunny", "plmn db put lines/4 --stdin --type text/csv < timetable.csv", "plmn db put 9 -- --a-value--"),
			Flags:       append(flags(), toggle("stdin", "take the value from standard input"), text("type", "give a named item the content type `TYPE`")),
			Action:      putItem,
		}, {
			Name: "get", Usage: "read an item, past the caches", ArgsUsage: "KEY",
			Description: examples("plmn db get 7", "plmn db get photo.jpg --raw > photo.jpg"),
			Flags:       append(flags(), toggle("raw", "add no newline to the value")),
			Action:      getItem,
		}, {
			Name: "delete", Usage: "remove an item, and return once no terminal can read it", ArgsUsage: "KEY",
			Description: examples("plmn db delete lines/4"),
			Flags:       flags(),
			Action:      deleteItem,
		}, {
			Name: "list", Usage: "list the items", ArgsUsage: "[PREFIX]",
			Description: examples("plmn db list", "plmn db list lines/ --json"),
			Flags:       flags(),
			Action:      listItems,
		}, {
			Name: "import", Usage: "write each file of a folder as an item, under its path", ArgsUsage: "FOLDER",
			Description: "Hidden files and links are left out.\n\n" + examples("plmn db import site", "plmn db import photos --prefix img/"),
			Flags:       append(flags(), text("prefix", "put `TEXT` before each key")),
			Action:      importItems,
		}},
	}
}

// explainWait says why a write takes long, unless stop is called soon.
func explainWait(c *cli.Context) (stop func()) {
	told := make(chan struct{})
	notice := time.AfterFunc(time.Second, func() {
		defer close(told)
		fmt.Fprintln(c.App.ErrWriter, "plmn: waiting until no terminal can read the old value, which may take a lease")
	})
	return func() {
		if !notice.Stop() {
			<-told
		}
	}
}

// keyArgument reads the first of some arguments.
func keyArgument(c *cli.Context, args int) (record.Key, error) {
	if err := wantArgs(c, args, args); err != nil {
		return record.Key{}, err
	}
	key, err := record.ParseKey(c.Args().First())
	return key, usage(err)
}

func putItem(c *cli.Context) (err error) {
	content, args := record.Content{Type: c.String("type"), Data: []byte(c.Args().Get(1))}, 2
	if c.Bool("stdin") {
		if c.NArg() > 1 {
			return flagError("stdin", errors.New("the value comes from standard input, so give only the key"))
		}
		if content.Data, err = io.ReadAll(io.LimitReader(c.App.Reader, scheme.MaxSize+1)); err != nil {
			return err
		}
		args = 1
	}
	if len(content.Data) > scheme.MaxSize {
		return usage(fmt.Errorf("the value is longer than the limit of %d bytes", scheme.MaxSize))
	}
	if content.Key, err = keyArgument(c, args); err != nil {
		return err
	}
	if err := content.Check(); err != nil {
		return flagError("type", err)
	}
	defer explainWait(c)()
	put := func(st *stage.Stage, _ record.Key, done func(stage.Outcome)) { st.Put(content, done) }
	return onItem(c, content.Key, put, describeLine)
}

func describeLine(o stage.Outcome) string { return describe(o) + "\n" }

func getItem(c *cli.Context) error {
	key, err := keyArgument(c, 1)
	if err != nil {
		return err
	}
	return onItem(c, key, (*stage.Stage).Fetch, func(o stage.Outcome) string {
		if c.Bool("raw") {
			return o.Value
		}
		return o.Value + "\n"
	})
}

func deleteItem(c *cli.Context) error {
	key, err := keyArgument(c, 1)
	if err != nil {
		return err
	}
	defer explainWait(c)()
	return onItem(c, key, (*stage.Stage).Delete, describeLine)
}

func onItem(c *cli.Context, key record.Key, do func(*stage.Stage, record.Key, func(stage.Outcome)), show func(stage.Outcome) string) error {
	return onStage(c, func(s *session, st *stage.Stage) (err error) {
		o := st.Await(c.Context, func(done func(stage.Outcome)) { do(st, key, done) })
		if c.Bool("json") {
			err = printJSON(s.out, o.Answer(c.Command.Name))
		} else if o.Err == nil {
			_, err = io.WriteString(s.out, show(o))
		}
		if o.Err != nil {
			return fmt.Errorf("item %v: %w", key, o.Err)
		}
		return err
	})
}

// A listed is an item as `db list --json` prints it.
type listed struct {
	Key     string `json:"key"`
	Size    int    `json:"size"`
	Version uint64 `json:"version"`
	Type    string `json:"content_type,omitempty"`
}

func listItems(c *cli.Context) error {
	if err := wantArgs(c, 0, 1); err != nil {
		return err
	}
	return onStage(c, func(s *session, st *stage.Stage) error {
		entries, err := st.List(c.Context, c.Args().First())
		if err != nil {
			return err
		}
		if c.Bool("json") {
			for _, e := range entries {
				err = cmp.Or(err, printJSON(s.out, listed{e.Key.Text(), e.Size, e.Version, e.Type}))
			}
			return err
		}
		table := tabwriter.NewWriter(s.out, 0, 0, 2, ' ', 0)
		fmt.Fprintln(table, "Key\tBytes\tVersion\tContent type")
		for _, e := range entries {
			fmt.Fprintf(table, "%v\t%d\t%d\t%s\n", e.Key, e.Size, e.Version, cmp.Or(e.Type, "-"))
		}
		return table.Flush()
	})
}
