// The nodes of an OpenStreetMap extract, with a column for each kind of tag. Usage: node openstreetmap.js map.osm.bz2
import { convert } from 'xml-sluice'

await convert(process.argv[2], process.stdout, {
  select: 'node',
  columns: ['id=@id', 'lat=@lat', 'lon=@lon', '...'],
  pivot: 'tag:@k=@v',
})
