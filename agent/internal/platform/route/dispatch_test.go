package route

import (
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

// answerOf sends a body of unstated length to a row that takes ten bytes.
func answerOf(t *testing.T, handle Handler, body string) *httptest.ResponseRecorder {
	t.Helper()
	dispatcher, err := NewDispatcher(Guards{Hosts: NewHosts(nil), Log: slog.New(slog.DiscardHandler)},
		Service{Name: "test", Rows: []Row{{Method: http.MethodPost, Path: "/x", Access: Open, Handle: handle, MaxBody: 10}}})
	if err != nil {
		t.Fatal(err)
	}
	answer := httptest.NewRecorder()
	dispatcher.ServeHTTP(answer, httptest.NewRequest(http.MethodPost, "http://localhost/x", io.MultiReader(strings.NewReader(body))))
	return answer
}

func echo(w http.ResponseWriter, r *http.Request) error {
	body, err := io.ReadAll(r.Body)
	if err == nil {
		_, err = w.Write(body)
	}
	return err
}

func TestABodyOfUnstatedLengthHasItsLimitAndCannotRunInABrowser(t *testing.T) {
	answer := answerOf(t, echo, "<script>1;")
	if header := answer.Header(); answer.Code != http.StatusOK || header.Get("Content-Security-Policy") != "sandbox" || header.Get("X-Content-Type-Options") != "nosniff" {
		t.Errorf("got %d with %v", answer.Code, header)
	}
	if answer := answerOf(t, echo, "<script>12;"); answer.Code != http.StatusRequestEntityTooLarge {
		t.Errorf("a body over the limit gave %d", answer.Code)
	}
}

func TestTheCauseOfAFailureStaysInTheLog(t *testing.T) {
	for _, handle := range []Handler{
		func(http.ResponseWriter, *http.Request) error { return errors.New("a secret") },
		func(http.ResponseWriter, *http.Request) error { panic("a secret") },
	} {
		if answer := answerOf(t, handle, ""); answer.Code != http.StatusInternalServerError || strings.Contains(answer.Body.String(), "secret") {
			t.Errorf("got %d %s", answer.Code, answer.Body)
		}
	}
}

func TestAFaultyTableIsRefused(t *testing.T) {
	row := Row{Method: http.MethodGet, Path: "/x", Access: Read}
	for says, rows := range map[string][]Row{"no access level": {{Method: http.MethodGet, Path: "/x"}}, "already served": {row, row}} {
		if _, err := NewDispatcher(Guards{}, Service{Rows: rows}); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want %q", err, says)
		}
	}
}
