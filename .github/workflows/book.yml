name: Book

on: [push, pull_request, workflow_dispatch]

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: .ci/run
      - name: Choose the edition
        env:
          SOLUTIONS: ${{ vars.SOLUTIONS }}
        run: |
          case "$SOLUTIONS" in
            "" | yes) make pdf && cp -r _build/html site && cp _build/*.pdf site ;;
            no) make no-solutions && cp -r _build/no-solutions site ;;
            *) echo "The variable SOLUTIONS must be yes or no." && exit 1 ;;
          esac
      - uses: actions/upload-pages-artifact@v3
        with:
          path: site

  versions:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      matrix:
        version: ["3.12", "3.13", oldest]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make test-on-${{ matrix.version }}

  publish:
    if: github.event_name != 'pull_request' && github.ref_name == github.event.repository.default_branch
    needs: [check, versions]
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      contents: write
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.pages.outputs.page_url }}
    steps:
      - id: pages
        uses: actions/deploy-pages@v4
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with:
          name: github-pages
          path: ${{ runner.temp }}
      - name: Replace the branch that Colab and Binder open
        run: |
          tar -xf "$RUNNER_TEMP/artifact.tar" -C "$RUNNER_TEMP"
          git switch --orphan notebooks
          cp "$RUNNER_TEMP"/_sources/chapters/* .
          git add .
          git -c user.name="Monte Carlo Companion" -c user.email= \
            commit -m "Publish the notebooks of $GITHUB_SHA"
          git push --force origin notebooks
