package httpapi

import (
	"cmp"
	"encoding"
	"net/http"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/labstack/echo/v4"
)

type jsonObject = map[string]any

var pathParameter = regexp.MustCompile(`:(\w+)`)

// describeAPI serves the OpenAPI document. It is derived from the routes and their types, so that it
// cannot go stale.
func (s *servers) describeAPI(c echo.Context) error {
	paths := map[string]jsonObject{}
	for _, r := range s.routes() {
		pattern := strings.Replace(strings.TrimPrefix(r.path, "/*"), "*", ":name", 1)
		if r.path == "/esg/*" {
			pattern = "/esg/:bsid" // OpenAPI does not let two paths differ only in the name of a parameter
		}

		path := cmp.Or(pathParameter.ReplaceAllString(pattern, "{$1}"), "/")
		if paths[path] == nil {
			paths[path] = jsonObject{}
		}

		paths[path][strings.ToLower(r.method)] = r.operation(pattern)
	}

	return s.status.serveJSON(c, jsonObject{
		"openapi": "3.0.3",
		"info":    jsonObject{"title": "atsc3gw", "version": cmp.Or(s.status.Version, "dev")},
		"paths":   paths,
	})
}

func (r *route) operation(pattern string) jsonObject {
	text := jsonObject{"type": "string"}
	parameters := []jsonObject{}
	for _, name := range pathParameter.FindAllStringSubmatch(pattern, -1) {
		parameters = append(parameters, jsonObject{"name": name[1], "in": "path", "required": true, "schema": text})
	}

	for pair := range slices.Chunk(r.query, 2) {
		parameters = append(parameters, jsonObject{
			"name":        pair[0],
			"in":          "query",
			"description": pair[1],
			"schema":      text,
		})
	}

	responses := jsonObject{"default": jsonObject{"description": "An error", "content": jsonContent(errorBody{}, true)}}
	mediaType, isMediaType := r.answer.(string)
	switch {
	case r.answer == nil:
		responses["204"] = jsonObject{"description": "Done"}
	case mediaType == typeSocket:
		responses["101"] = jsonObject{"description": "A WebSocket"}
	case isMediaType:
		responses["200"] = jsonObject{"description": "Success", "content": jsonObject{mediaType: jsonObject{}}}
	case r.method == http.MethodPost && r.path == "/api/v1/recordings":
		responses["201"] = jsonObject{"description": "Scheduled", "content": jsonContent(r.answer, true)}
	default:
		responses["200"] = jsonObject{"description": "Success", "content": jsonContent(r.answer, true)}
	}

	operation := jsonObject{"summary": r.summary, "parameters": parameters, "responses": responses}
	if r.body != nil {
		operation["requestBody"] = jsonObject{"required": true, "content": jsonContent(r.body, false)}
	}

	return operation
}

// jsonContent describes a JSON body. Fields are required only in a whole body.
func jsonContent(value any, whole bool) jsonObject {
	schema := schemaOf(reflect.TypeOf(value))
	if !whole {
		delete(schema, "required")
	}

	return jsonObject{echo.MIMEApplicationJSON: jsonObject{"schema": schema}}
}

func schemaOf(t reflect.Type) jsonObject {
	kind := t.Kind()
	switch {
	case kind == reflect.Pointer:
		return schemaOf(t.Elem())
	case t == reflect.TypeFor[time.Time]():
		return jsonObject{"type": "string", "format": "date-time"}
	case t == reflect.TypeFor[[]byte]():
		return jsonObject{"type": "string", "format": "byte"}
	case kind == reflect.String, t.Implements(reflect.TypeFor[encoding.TextMarshaler]()):
		return jsonObject{"type": "string"}
	case kind == reflect.Bool:
		return jsonObject{"type": "boolean"}
	case kind == reflect.Float64:
		return jsonObject{"type": "number"}
	case kind == reflect.Slice:
		return jsonObject{"type": "array", "items": schemaOf(t.Elem())}
	case kind == reflect.Map:
		return jsonObject{"type": "object", "additionalProperties": schemaOf(t.Elem())}
	case kind == reflect.Struct:
		return structSchema(t)
	case kind == reflect.Interface:
		return jsonObject{}
	}

	return jsonObject{"type": "integer"}
}

func structSchema(t reflect.Type) jsonObject {
	properties := jsonObject{}
	schema := jsonObject{"type": "object", "properties": properties}
	var required []string
	for _, field := range reflect.VisibleFields(t) {
		name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		if name != "" && name != "-" {
			properties[name] = schemaOf(field.Type)
			if options == "" {
				required = append(required, name)
				schema["required"] = required
			}
		}
	}

	return schema
}
