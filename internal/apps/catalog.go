// Package apps follows broadcaster apps through their lives (A/331 §7.1.8), and
// keeps each application context to its own files and origin.
package apps

import (
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/signature"
	"github.com/atsc3gw/atsc3gw/internal/wire/capability"
	"github.com/atsc3gw/atsc3gw/internal/wire/held"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
)

// State says whether an app can be opened, or why not.
type State string

// The states.
const (
	StateReady       State = "ready"
	StateLoading     State = "loading" // its entry page has not arrived
	StateScheduled   State = "scheduled"
	StateExpired     State = "expired"
	StateBlocked     State = "blocked"     // by its signature
	StateUnsupported State = "unsupported" // the app needs capabilities that the gateway lacks
	StateBroadband   State = "broadband"   // it is only on the internet
)

// Context is an application context. One broadcast cannot name another's.
type Context struct {
	BSID uint16
	ID   string
	// Site is the host that an app from the internet comes from, or "".
	Site string
}

// Name is the same for the same context, and for no other.
func (c Context) Name() string { return c.storageKey() }

// App is one entry of a service's HELD.
type App struct {
	held.Entry
	Service media.ServiceID
	State   State
	// Preferred marks the one entry of its service that should be opened now.
	Preferred bool
	// CanOpen is true for an app that is ready, or that is on the internet and allowed.
	CanOpen   bool
	Windows   []held.Window
	Signature signature.Status // of its entry page
}

// Site returns the host that the app is loaded from, or "" if it is broadcast or has no URL of the web.
func (a *App) Site() string {
	if u := a.SiteURL(); u != nil {
		return strings.TrimSuffix(strings.TrimSuffix(strings.ToLower(u.Host), ":80"), ":443")
	}

	return ""
}

// SiteURL returns the entry page of an app that is only on the internet, or nil.
func (a *App) SiteURL() *url.URL {
	u, err := url.Parse(strings.TrimSpace(a.BroadbandPage))
	if err != nil || a.Page != "" || u.Host == "" || u.User != nil || (u.Scheme != "https" && u.Scheme != "http") {
		return nil
	}

	return u
}

// OwnContext returns the context whose origin the app runs on.
func (a *App) OwnContext() Context {
	return Context{BSID: a.Service.BSID, ID: a.Context, Site: a.Site()}
}

// Catalog reads the apps off the services' signaling.
type Catalog struct {
	Store *live.Store
	Files *live.Files
	// Strict, if set, reports whether only verified files may be used.
	Strict func() bool
	// Broadband, if set, reports whether the internet may be used.
	Broadband func() bool
}

// AllowsSites reports whether an app from the internet may run. None is signed.
func (c *Catalog) AllowsSites() bool {
	return c.Broadband != nil && c.Broadband() && (c.Strict == nil || !c.Strict())
}

// trusts reports whether a file's signature allows it to be served.
func (c *Catalog) trusts(f *live.File) bool {
	return f.Signature.State == signature.Verified ||
		(f.Signature.State != signature.Invalid && (c.Strict == nil || !c.Strict()))
}

// appSignaling is what one service says about apps.
type appSignaling struct {
	entries []held.Entry
	windows []held.Window
}

func signalingOf(s *media.Service) (out appSignaling) {
	// A service without these fragments has no apps.
	out.entries, _ = held.Parse(s.Fragment(sls.KindHELD).Data)
	out.windows, _ = held.ParseDWD(s.Fragment(sls.KindDWD).Data)
	return out
}

// contextsOf returns the app contexts that a file belongs to: by its EFDT, or else by the package or
// channel that the HELD or DWD names.
func (s appSignaling) contextsOf(f *live.File) []string {
	contexts := slices.Clone(f.AppContexts)
	for _, e := range s.entries {
		if f.Package != "" && f.Package == e.Package {
			contexts = append(contexts, e.Context)
		}
	}

	if len(contexts) > 0 {
		return contexts
	}

	for _, e := range s.entries {
		if slices.Contains(e.TSIs, f.TSI) {
			contexts = append(contexts, e.Context)
		}
	}

	for _, w := range s.windows {
		if slices.Contains(w.TSIs, f.TSI) {
			contexts = slices.AppendSeq(contexts, maps.Keys(w.Contexts))
		}
	}

	return contexts
}

// broadcastSignaling is what some services say about apps.
type broadcastSignaling map[media.ServiceID]appSignaling

// signaling reads that of the services that match, each once.
func (c *Catalog) signaling(match func(media.ServiceID) bool) broadcastSignaling {
	all := broadcastSignaling{}
	for _, s := range c.Store.Services() {
		if match(s.ID) {
			all[s.ID] = signalingOf(s)
		}
	}

	return all
}

func anyService(media.ServiceID) bool { return true }

func (b broadcastSignaling) belongs(f *live.File, context Context) bool {
	return f.Service.BSID == context.BSID && slices.Contains(b[f.Service].contextsOf(f), context.ID)
}

// latestByContext returns the latest of some files for each context that has one.
func (b broadcastSignaling) latestByContext(files []live.File) map[Context]live.File {
	latest := map[Context]live.File{}
	for _, f := range files {
		for _, id := range b[f.Service].contextsOf(&f) {
			context := Context{BSID: f.Service.BSID, ID: id}
			if !f.Arrived.Before(latest[context].Arrived) {
				latest[context] = f
			}
		}
	}

	return latest
}

// Find returns a file of a context.
func (c *Catalog) Find(context Context, name string) (live.File, bool) {
	all := c.signaling(func(id media.ServiceID) bool { return id.BSID == context.BSID })
	return c.Files.Find(name, func(f *live.File) bool { return all.belongs(f, context) && c.trusts(f) })
}

// List returns the apps of all services.
func (c *Catalog) List() (apps []App) {
	all := c.signaling(anyService)
	pages := map[string]map[Context]live.File{} // by name
	for _, s := range c.Store.Snapshots() {
		signaling := all[s.ID]
		preferred := -1
		for _, e := range signaling.entries {
			app := App{Entry: e, Service: s.ID}
			name, _ := SplitPage(e.Page)
			if pages[name] == nil {
				pages[name] = all.latestByContext(c.Files.Named(name))
			}

			page, arrived := pages[name][Context{BSID: s.ID.BSID, ID: e.Context}]
			app.State = stateOf(&e, arrived, s.Now)
			app.Signature = page.Signature
			if app.State == StateReady && !c.trusts(&page) {
				app.State = StateBlocked
			}

			app.CanOpen = app.State == StateReady ||
				(app.State == StateBroadband && app.Site() != "" && c.AllowsSites())
			for _, w := range signaling.windows {
				if _, concerns := w.Contexts[e.Context]; concerns && w.End.After(s.Now) {
					app.Windows = append(app.Windows, w)
				}
			}

			if app.rank() > 0 && (preferred < 0 || app.rank() > apps[preferred].rank()) {
				preferred = len(apps)
			}

			apps = append(apps, app)
		}

		if preferred >= 0 {
			apps[preferred].Preferred = true
		}
	}

	return apps
}

func stateOf(e *held.Entry, arrived bool, now time.Time) State {
	met, _ := capability.Gateway.Meets(e.Capabilities)
	switch {
	case !e.ValidUntil.IsZero() && !e.ValidUntil.After(now):
		return StateExpired
	case !met:
		return StateUnsupported
	case e.ValidFrom.After(now):
		return StateScheduled
	case e.Page == "":
		return StateBroadband
	case !arrived:
		return StateLoading
	}

	return StateReady
}

// SplitPage separates an entry page's name from its query.
func SplitPage(page string) (name, query string) {
	page, _, _ = strings.Cut(page, "#")
	name, query, _ = strings.Cut(page, "?")
	return name, query
}

// rank orders a service's entries for opening, the highest first: the default entry, then one that makes
// use of more capabilities (A/331 §7.1.8.3).
func (a *App) rank() int {
	switch {
	case !a.CanOpen && a.State != StateLoading:
		return 0
	case a.State == StateBroadband:
		return 1
	case a.Default:
		return 4
	case a.Capabilities != "":
		return 3
	}

	return 2
}

// ClearCaches drops the files that a HELD's clearAppContextCacheDate has withdrawn,
// and reports whether there were any.
func (c *Catalog) ClearCaches() (cleared bool) {
	all := c.signaling(anyService)
	clearBefore := map[Context]time.Time{}
	for _, s := range c.Store.Snapshots() {
		for _, e := range all[s.ID].entries {
			context := Context{BSID: s.ID.BSID, ID: e.Context}
			if e.ClearBefore.After(clearBefore[context]) && !e.ClearBefore.After(s.Now) {
				clearBefore[context] = e.ClearBefore
			}
		}
	}

	isWithdrawn := func(f *live.File) bool {
		return slices.ContainsFunc(all[f.Service].contextsOf(f), func(id string) bool {
			return f.Arrived.Before(clearBefore[Context{BSID: f.Service.BSID, ID: id}])
		})
	}

	return len(clearBefore) > 0 && c.Files.Remove(isWithdrawn) > 0
}

// Serves reports whether a service has an app in a context.
func (c *Catalog) Serves(context Context, id media.ServiceID) bool {
	return slices.ContainsFunc(c.Store.Services(), func(s *media.Service) bool {
		return s.ID == id && id.BSID == context.BSID &&
			slices.ContainsFunc(signalingOf(s).entries, func(e held.Entry) bool { return e.Context == context.ID })
	})
}
