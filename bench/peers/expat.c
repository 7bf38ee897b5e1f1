// XML to CSV on expat, as a careful C programmer would write it. Usage: expat FILE RECORD PATH,PATH,...
#include <expat.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_STEPS = 128, MAX_COLUMNS = 64, MAX_DEPTH = 1024, READ_SIZE = 1 << 16, NONE = -1 };

// The paths form a tree. Step 0 is the record.
struct step {
  const char *name;
  int first_child, first_attribute, next, column;
};

struct cell {
  char *text;
  size_t length, capacity;
};

static struct step steps[MAX_STEPS] = {{"", NONE, NONE, NONE, NONE}};
static struct cell cells[MAX_COLUMNS];
static int open_steps[MAX_DEPTH];
static int step_count = 1, column_count, depth;
static const char *record_name;

static int find_step(int first, const char *name) {
  while (first != NONE && strcmp(steps[first].name, name) != 0) first = steps[first].next;
  return first;
}

static void add_column(char *path) {
  int at = 0;
  for (char *name; (name = strsep(&path, "/")) != NULL;) {
    int *list = *name == '@' ? &steps[at].first_attribute : &steps[at].first_child;
    name += *name == '@';
    if ((at = find_step(*list, name)) != NONE) continue;
    steps[step_count] = (struct step){name, NONE, NONE, *list, NONE};
    at = *list = step_count++;
  }
  steps[at].column = column_count++;
}

static void append(int step, const char *text, size_t length) {
  if (step == NONE || steps[step].column == NONE) return;
  struct cell *cell = &cells[steps[step].column];
  if (cell->length + length >= cell->capacity) {
    cell->capacity = (cell->length + length + 1) * 2;
    cell->text = realloc(cell->text, cell->capacity);
  }
  memcpy(cell->text + cell->length, text, length);
  cell->length += length;
}

static void write_cell(struct cell *cell) {
  if (cell->length == 0) return;
  const char *text = cell->text, *end = text + cell->length;
  cell->text[cell->length] = '\0';
  cell->length = 0;
  int quoted = text + strcspn(text, "\",\r\n") < end;
  if (quoted) putchar_unlocked('"');
  for (const char *quote; quoted && (quote = memchr(text, '"', end - text)) != NULL; text = quote + 1) {
    fwrite_unlocked(text, 1, quote + 1 - text, stdout);
    putchar_unlocked('"');
  }
  fwrite_unlocked(text, 1, end - text, stdout);
  if (quoted) putchar_unlocked('"');
}

static void on_start(void *unused, const char *name, const char **attributes) {
  if (depth == 0 && strcmp(name, record_name) != 0) return;
  int parent = depth == 0 ? NONE : open_steps[depth - 1];
  int step = depth == 0 ? 0 : parent == NONE ? NONE : find_step(steps[parent].first_child, name);
  open_steps[depth++] = step;
  for (; step != NONE && *attributes != NULL; attributes += 2) {
    append(find_step(steps[step].first_attribute, attributes[0]), attributes[1], strlen(attributes[1]));
  }
}

static void on_text(void *unused, const char *text, int length) {
  if (depth > 0) append(open_steps[depth - 1], text, length);
}

static void on_end(void *unused, const char *name) {
  if (depth == 0 || --depth > 0) return;
  for (int column = 0; column < column_count; column++) {
    write_cell(&cells[column]);
    putchar_unlocked(column == column_count - 1 ? '\n' : ',');
  }
}

int main(int count, char **arguments) {
  static char output[1 << 16];
  FILE *input = count == 4 ? fopen(arguments[1], "rb") : NULL;
  if (input == NULL) return 2;
  setvbuf(stdout, output, _IOFBF, sizeof output);
  puts(arguments[3]);
  record_name = arguments[2];
  for (char *path; (path = strsep(&arguments[3], ",")) != NULL;) add_column(path);

  XML_Parser parser = XML_ParserCreate(NULL);
  XML_SetElementHandler(parser, on_start, on_end);
  XML_SetCharacterDataHandler(parser, on_text);
  size_t length;
  do {
    length = fread(XML_GetBuffer(parser, READ_SIZE), 1, READ_SIZE, input);
    if (XML_ParseBuffer(parser, length, length == 0) == XML_STATUS_ERROR) return 1;
  } while (length > 0);
  return 0;
}
