package bridge

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTheBridgeRunsFirst(t *testing.T) {
	const tag = `<script src="/atsc3gw/bridge.js" data-tenancy="t" data-internet="false"></script>`

	for document, want := range map[string]string{
		"<!-- a -->\n<!DOCTYPE html><p>":           "<!-- a -->\n<!DOCTYPE html>" + tag + "<p>",
		"<!--><script></script>--><!doctype html>": tag + "<!--><script></script>--><!doctype html>",
		"\xff\xfe<\x00p\x00>\x00":                  "\ufeff" + tag + "<p>",
	} {
		require.Equal(t, want, string(Prepare("text/html", []byte(document), Options{Tenancy: "t"})))
	}
}

func TestLinksLeadThroughTheGateway(t *testing.T) {
	page := Prepare("text/html", []byte(`<img src="http://a.test/b"><p>http://c.test`), Options{HasInternet: true})
	require.Contains(t, string(page), `<img src="/atsc3gw/internet/a.test/b"><p>http://c.test`)
	require.Equal(t, `url( '/atsc3gw/internet/a.test/b')`,
		string(Prepare("text/css", []byte(`url( '//a.test/b')`), Options{HasInternet: true})))

	for address, want := range map[string]string{
		"a/b.mpd?c":          "/a/b.mpd?c",
		"http://nas:1/b.mpd": "/b.mpd",
		"http://nas:2/b.mpd": "/atsc3gw/internet/nas:2/b.mpd",
		"file:///b.mpd":      "",
	} {
		require.Equal(t, want, PathOf(address, "nas:1"))
	}
}
