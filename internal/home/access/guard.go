// Package access decides who may use the gateway.
package access

import (
	"context"
	"crypto/pbkdf2"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/store"
)

const (
	tokenPrefix = "/t/"
	cookieName  = "atsc3gw"
	saltKey     = "salt"
)

// Guard refuses strangers, unknown host names and changes from other origins.
type Guard struct {
	clock    clock.Clock
	hosts    []string
	password string
	// token lets players read. session stands for the password in a browser's cookie.
	token, session string
	origins        *http.CrossOriginProtection

	failures failures
}

type storedSalt struct {
	Salt string `json:"salt"`
}

// New returns a guard that also knows the given host names. The password may be "".
func New(db *store.Database, c clock.Clock, password string, hosts []string) (*Guard, error) {
	g := &Guard{clock: c, password: password, origins: http.NewCrossOriginProtection()}
	for _, host := range append(machineNames(), hosts...) {
		g.hosts = append(g.hosts, HostName(host))
	}

	if password == "" {
		return g, nil
	}

	salt := storedSalt{rand.Text()}
	store.Load(db, store.TableSettings, func(key string, stored *storedSalt) {
		if key == saltKey {
			salt = *stored
		}
	})

	db.Put(store.TableSettings, saltKey, salt)
	key, err := pbkdf2.Key(sha256.New, password, []byte(salt.Salt), 20_000, 32)
	if err != nil {
		return nil, err
	}

	g.token = hex.EncodeToString(key[:16])
	g.session = hex.EncodeToString(key[16:])
	return g, nil
}

// TokenPath returns the path below which players need no password, or "" if there is none.
func (g *Guard) TokenPath() string {
	if g.token == "" {
		return ""
	}

	return tokenPrefix + g.token
}

type tokenKey struct{}

// UsedToken reports whether a request came by the token path, which allows only reading.
func UsedToken(r *http.Request) bool { return r.Context().Value(tokenKey{}) != nil }

// Protect wraps a handler so that only allowed requests reach it. isQuery reports whether a POST to a
// path changes nothing.
func (g *Guard) Protect(next http.Handler, isQuery func(path string) bool) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/healthz" {
			next.ServeHTTP(w, r)
			return
		}

		offered := ""
		rest, tokened := strings.CutPrefix(r.URL.Path, tokenPrefix)
		if tokened && g.token != "" {
			r = r.Clone(context.WithValue(r.Context(), tokenKey{}, true))
			offered, rest, _ = strings.Cut(rest, "/")
			r.URL.Path = "/" + rest
			r.URL.RawPath = ""
		}

		if mayBeCrossOrigin(r) {
			r = r.WithContext(AsGuest(r.Context()))
		}

		status, reason := g.authorize(w, r, offered, isQuery(r.URL.Path))
		if status != http.StatusOK {
			w.Header().Set("Content-Type", "application/json")
			w.Header().Set("Cache-Control", "no-store")
			w.WriteHeader(status)
			_ = json.NewEncoder(w).Encode(map[string]string{"error": reason}) // it fails only if the client has gone
			return
		}

		next.ServeHTTP(w, r)
	})
}

// authorize returns 200 for a request that may pass, and else a status and the reason to show.
func (g *Guard) authorize(
	w http.ResponseWriter,
	r *http.Request,
	token string,
	isQuery bool,
) (status int, reason string) {
	reads := isQuery || r.Method == http.MethodGet || r.Method == http.MethodHead || r.Method == http.MethodOptions
	switch {
	case !g.knowsHost(r.Host):
		return http.StatusForbidden, fmt.Sprintf(
			"The host name %q is not known here. To allow it, start the gateway with --allow-host.",
			HostName(r.Host),
		)

	case !reads && (UsedToken(r) || g.origins.Check(r) != nil):
		return http.StatusForbidden, "Only the gateway's own page can change anything."
	case g.password == "" && !IsLocal(Client(r), Links):
		return http.StatusForbidden, "Clients outside the home network are refused. To let them in, start the " +
			"gateway with --password."
	case g.password == "" || r.Context().Value(admittedKey{}) != nil || (g.hasSession(r) && !UsedToken(r)):
		return http.StatusOK, ""
	}

	_, password, tried := r.BasicAuth()
	isRight := tried && secretsEqual(password, g.password) && !UsedToken(r)
	switch {
	case secretsEqual(token, g.token):
		return http.StatusOK, ""
	case g.failures.judge(r, tried && !isRight, g.clock.Now()):
		w.Header().Set("Retry-After", "60")
		return http.StatusTooManyRequests, "Too many wrong passwords. Wait a minute."
	case isRight:
		// Media elements and WebSockets do not always repeat a password, but do send cookies.
		http.SetCookie(w, &http.Cookie{
			Name:     cookieName,
			Value:    g.session,
			Path:     "/",
			MaxAge:   365 * 86400,
			HttpOnly: true,
			SameSite: http.SameSiteLaxMode,
		})
		return http.StatusOK, ""

	}

	w.Header().Set("WWW-Authenticate", `Basic realm="atsc3gw", charset="UTF-8"`)
	return http.StatusUnauthorized, "This gateway needs its password, with any user name."
}

func (g *Guard) hasSession(r *http.Request) bool {
	cookie, err := r.Cookie(cookieName)
	return err == nil && secretsEqual(cookie.Value, g.session)
}

// secretsEqual compares in constant time, whatever the lengths.
func secretsEqual(a, b string) bool {
	x := sha256.Sum256([]byte(a))
	y := sha256.Sum256([]byte(b))
	return subtle.ConstantTimeCompare(x[:], y[:]) == 1
}
