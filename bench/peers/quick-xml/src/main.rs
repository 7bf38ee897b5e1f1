//! XML to CSV on quick-xml, as a careful Rust programmer would write it. Usage: quick-xml-csv FILE RECORD PATH,PATH,...
use quick_xml::events::{BytesStart, Event};
use std::error::Error;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Write};

/// The paths form a tree, with the record at its top.
#[derive(Default)]
struct Step {
    name: Vec<u8>,
    column: Option<usize>,
    children: Vec<Step>,
    attributes: Vec<Step>,
}

impl Step {
    fn add(&mut self, path: &str, column: usize) {
        let (first, rest) = path.split_once('/').unwrap_or((path, ""));
        let list = if first.starts_with('@') { &mut self.attributes } else { &mut self.children };
        let name = first.trim_start_matches('@').as_bytes();
        let index = list.iter().position(|step| step.name == name).unwrap_or(list.len());
        if index == list.len() {
            list.push(Step { name: name.to_vec(), ..Step::default() });
        }
        if rest.is_empty() {
            list[index].column = Some(column);
        } else {
            list[index].add(rest, column);
        }
    }

    #[inline(always)]
    fn take_attributes(&self, tag: &BytesStart, cells: &mut [Vec<u8>]) -> Result<(), Box<dyn Error>> {
        for attribute in tag.attributes() {
            let attribute = attribute?;
            if let Some(column) = find(&self.attributes, attribute.key.as_ref()).and_then(|step| step.column) {
                cells[column].extend_from_slice(attribute.unescape_value()?.as_bytes());
            }
        }
        Ok(())
    }
}

fn find<'a>(steps: &'a [Step], name: &[u8]) -> Option<&'a Step> {
    steps.iter().find(|step| step.name == name)
}

#[inline(always)]
fn write_cell(output: &mut impl Write, mut cell: &[u8]) -> io::Result<()> {
    // Calling memchr costs more than it saves on a short cell.
    let needs_quotes = if cell.len() < 16 {
        cell.iter().any(|byte| matches!(byte, b'"' | b',' | b'\n'))
    } else {
        memchr::memchr3(b'"', b',', b'\n', cell).is_some()
    };
    if !needs_quotes {
        return output.write_all(cell);
    }
    output.write_all(b"\"")?;
    while let Some(quote) = memchr::memchr(b'"', cell) {
        output.write_all(&cell[..=quote])?;
        output.write_all(b"\"")?;
        cell = &cell[quote + 1..];
    }
    output.write_all(cell)?;
    output.write_all(b"\"")
}

#[inline(always)]
fn write_row(output: &mut impl Write, cells: &mut [Vec<u8>]) -> io::Result<()> {
    let last = cells.len() - 1;
    for (column, cell) in cells.iter_mut().enumerate() {
        write_cell(output, cell)?;
        output.write_all(&[if column == last { b'\n' } else { b',' }])?;
        cell.clear();
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let [file, record_name, paths]: [String; 3] =
        std::env::args().skip(1).collect::<Vec<_>>().try_into().map_err(|_| "expected three arguments")?;
    let mut record = Step::default();
    let mut cells = Vec::new();
    for path in paths.split(',') {
        record.add(path, cells.len());
        cells.push(Vec::new());
    }

    let mut output = BufWriter::with_capacity(1 << 18, io::stdout().lock());
    writeln!(output, "{paths}")?;
    let mut reader = quick_xml::Reader::from_reader(BufReader::with_capacity(1 << 16, File::open(file)?));
    reader.expand_empty_elements(true);
    let mut open: Vec<Option<&Step>> = Vec::new();
    let mut buffer = Vec::new();
    loop {
        buffer.clear();
        match reader.read_event_into(&mut buffer)? {
            Event::Start(tag) => {
                let step = match open.last() {
                    Some(parent) => parent.and_then(|parent| find(&parent.children, tag.name().as_ref())),
                    None if tag.name().as_ref() == record_name.as_bytes() => Some(&record),
                    None => continue,
                };
                if let Some(step) = step.filter(|step| !step.attributes.is_empty()) {
                    step.take_attributes(&tag, &mut cells)?;
                }
                open.push(step);
            }
            Event::Text(text) => {
                if let Some(column) = open.last().copied().flatten().and_then(|step| step.column) {
                    cells[column].extend_from_slice(text.unescape()?.as_bytes());
                }
            }
            Event::End(_) => {
                if open.pop().is_some() && open.is_empty() {
                    write_row(&mut output, &mut cells)?;
                }
            }
            Event::Eof => return Ok(output.flush()?),
            _ => {}
        }
    }
}
