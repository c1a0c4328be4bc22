package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/plmn/plmn/internal/testkit"
)

func TestCompletion(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.Symlink(os.Args[0], filepath.Join(dir, "plmn")))
	t.Chdir(dir)
	t.Setenv("HOME", dir)
	t.Setenv("PATH", dir+":"+os.Getenv("PATH"))
	t.Setenv("PLMN_TEST_COMMAND", "1")
	for shell, script := range map[string]string{
		"bash": `source <(plmn completion bash); COMP_WORDS=($0); COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _plmn; echo "${COMPREPLY[@]}"`,
		"zsh": `source <(plmn completion zsh); COMP_WORDS=(${=0}); COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
			compgen -F _plmn | grep -e "^${COMP_WORDS[-1]}"`,
		"fish": `plmn completion fish | source; complete -C $argv[1]`,
	} {
		t.Run(shell, func(t *testing.T) {
			for words, want := range map[string]string{"tr": "trace\n", "run --cl": "--clock\n", "subscriber im": "import\n", "init st": "study\n"} {
				require.Equal(t, want, testkit.Output(t, shell, "-c", script, "plmn "+words))
			}
		})
	}
}

func TestCompletionNeverRunsTheCommand(t *testing.T) {
	t.Chdir(t.TempDir())
	call(t, "", "dissector", "--", completing)
	require.NoFileExists(t, completing)
}
