module github.com/atsc3gw/atsc3gw

go 1.26.0

require (
	github.com/beevik/etree v1.8.1
	github.com/klauspost/compress v1.20.5
	github.com/stretchr/testify v1.12.1
	golang.org/x/text v0.44.0
	pgregory.net/rapid v1.3.0
)

require go.yaml.in/yaml/v3 v3.0.5 // indirect
