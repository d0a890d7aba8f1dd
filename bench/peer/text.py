"""Trains a scikit-learn classifier on 20 Newsgroups, and reports in JSON.

Usage: text.py ARCHIVE MODEL
"""

from __future__ import annotations

import json
import sys
import tarfile
import time

import sklearn  # type: ignore[import]
from sklearn.feature_extraction import text  # type: ignore[import]
from sklearn.linear_model import LogisticRegression  # type: ignore[import]
from sklearn.svm import LinearSVC  # type: ignore[import]

MODELS = {
    "LinearSVC": lambda: LinearSVC(random_state=0),
    "LogisticRegression": LogisticRegression,
}


def read_posts(path: str) -> tuple[dict[str, list[str]], dict[str, list[str]]]:
    """Returns the texts and the labels, each under "train" and "test"."""
    texts: dict[str, list[str]] = {"train": [], "test": []}
    labels: dict[str, list[str]] = {"train": [], "test": []}
    with tarfile.open(path) as archive:
        for member in archive:
            if (file := archive.extractfile(member)) is not None:
                folder, label, _ = member.name.split("/")[-3:]
                part = folder.rpartition("-")[2]
                texts[part].append(file.read().decode("latin-1"))
                labels[part].append(label)
    return texts, labels


def main() -> None:
    path, name = sys.argv[1:]
    start = time.process_time()
    texts, labels = read_posts(path)
    # These are the features that lancbio makes of text.
    vectorizer = text.TfidfVectorizer(sublinear_tf=True)
    train = vectorizer.fit_transform(texts["train"])
    test = vectorizer.transform(texts["test"])
    read = time.process_time()
    model = MODELS[name]().fit(train, labels["train"])
    trained = time.process_time()
    print(json.dumps({
        "Version": sklearn.__version__,
        "Reading": read - start,
        "Training": trained - read,
        "Accuracy": model.score(test, labels["test"]),
    }))


if __name__ == "__main__":
    main()
