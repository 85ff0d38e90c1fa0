package e2e

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/stretchr/testify/require"
)

func TestResponsesFitTheOpenAPIDocument(t *testing.T) {
	t.Parallel()
	g := serveCapture(t, stationCapture(t, "--duration=50s"), "--input", otherStation(t))
	document, err := openapi3.NewLoader().LoadFromData(g.get("/api/v1/openapi.json"))
	require.NoError(t, err)
	require.NoError(t, document.Validate(t.Context()))
	recorded := g.awaitRecording(g.recordWindow("3000-1").ID, isDone)
	ids := strings.NewReplacer("recordings/{id}", "recordings/"+recorded.ID, "{id}", "3000-1")
	checked := 0
	for path, item := range document.Paths.Map() {
		if item.Get == nil || item.Get.Responses.Status(http.StatusOK) == nil || !strings.HasPrefix(path, "/api/") {
			continue
		}

		content := item.Get.Responses.Status(http.StatusOK).Value.Content.Get("application/json")
		if content != nil {
			var value any
			require.NoError(t, json.Unmarshal(g.get(ids.Replace(path)), &value))
			require.NoError(t, content.Schema.Value.VisitJSON(value), path)
			require.Equal(t, http.StatusOK, g.request(http.MethodHead, ids.Replace(path), "").status)
			checked++
		}
	}

	require.GreaterOrEqual(t, checked, 10)
}
