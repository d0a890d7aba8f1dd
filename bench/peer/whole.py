"""Goes from files to a scored classifier with scikit-learn; reports in JSON.

Usage: whole.py LinearSVC ARCHIVE ARCHIVE
       whole.py LogisticRegressionCV TRAIN.csv TEST.csv

Each job imports only what it needs, since the whole process is timed.
"""

from __future__ import annotations

import json
import sys
import tarfile
import time


def report(seconds: float, accuracy: float) -> None:
    """Prints the keys that lancbio prints. The seconds are the training's."""
    print(json.dumps({"seconds": seconds, "test_accuracy": accuracy}))


def read_posts(path: str) -> dict[str, tuple[list[str], list[str]]]:
    """Returns the texts and their labels under "train" and "test"."""
    parts: dict[str, tuple[list[str], list[str]]] = {}
    with tarfile.open(path) as archive:
        for member in archive:
            if (file := archive.extractfile(member)) is not None:
                folder, label, _ = member.name.split("/")[-3:]
                part = folder.rpartition("-")[2]
                texts, labels = parts.setdefault(part, ([], []))
                texts.append(file.read().decode("latin-1"))
                labels.append(label)
    return parts


def linear_svc(train_path: str, test_path: str) -> None:
    from sklearn.feature_extraction.text import TfidfVectorizer
    from sklearn.svm import LinearSVC

    archives = {path: read_posts(path) for path in {train_path, test_path}}
    texts, labels = archives[train_path]["train"]
    test_texts, test_labels = archives[test_path]["test"]
    # These are the features that lancbio makes of text.
    vectorizer = TfidfVectorizer(sublinear_tf=True)
    x = vectorizer.fit_transform(texts)
    start = time.perf_counter()
    model = LinearSVC(random_state=0).fit(x, labels)
    seconds = time.perf_counter() - start
    report(seconds, model.score(vectorizer.transform(test_texts), test_labels))


def logistic_regression_cv(train_path: str, test_path: str) -> None:
    import pandas
    from sklearn.linear_model import LogisticRegressionCV
    from sklearn.preprocessing import StandardScaler

    train, test = pandas.read_csv(train_path), pandas.read_csv(test_path)
    labels, test_labels = train.pop("label"), test.pop("label")
    scaler = StandardScaler()
    x = scaler.fit_transform(train)
    start = time.perf_counter()
    model = LogisticRegressionCV().fit(x, labels)
    seconds = time.perf_counter() - start
    report(seconds, model.score(scaler.transform(test), test_labels))


JOBS = {
    "LinearSVC": linear_svc,
    "LogisticRegressionCV": logistic_regression_cv,
}

if __name__ == "__main__":
    name, train_file, test_file = sys.argv[1:]
    JOBS[name](train_file, test_file)
