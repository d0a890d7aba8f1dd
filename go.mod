module github.com/lancbio/lancbio

go 1.26.8
