<?xml version='1.0' encoding='utf-8'?>
<Diggs xmlns="http://diggsml.org/schemas/3" xmlns:gml="http://www.opengis.net/gml/3.2" xmlns:glr="http://www.opengis.net/gml/3.3/lr" xmlns:xlink="http://www.w3.org/1999/xlink" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="http://diggsml.org/schemas/3 https://diggsml.org/schemas/3.0.0/Diggs.xsd" gml:id="pilewatch">
  <documentInformation>
    <DocumentInformation gml:id="id1">
      <creationDate>2026-12-20</creationDate>
    </DocumentInformation>
  </documentInformation>
  <project>
    <Project gml:id="id2">
      <gml:name>archive</gml:name>
    </Project>
  </project>
  <samplingFeature>
    <Sounding gml:id="id3">
      <gml:description>The pile's path. Its position is not known: the origin is its own.</gml:description>
      <gml:name>A1</gml:name>
      <projectRef xlink:href="#id2" />
      <referencePoint>
        <PointLocation gml:id="id4" srsName="urn:pilewatch:local" srsDimension="3" uomLabels="m m m" axisLabels="x y z">
          <gml:pos>0 0 0</gml:pos>
        </PointLocation>
      </referencePoint>
      <centerLine>
        <LinearExtent gml:id="id5" srsName="urn:pilewatch:local" srsDimension="3" uomLabels="m m m" axisLabels="x y z">
          <gml:posList>0 0 0 0 0 -10.02</gml:posList>
        </LinearExtent>
      </centerLine>
      <linearReferencing>
        <LinearSpatialReferenceSystem gml:id="id6">
          <gml:identifier codeSpace="pilewatch">id6</gml:identifier>
          <glr:linearElement xlink:href="#id5" />
          <glr:lrm>
            <glr:LinearReferencingMethod gml:id="id7">
              <glr:name>chainage</glr:name>
              <glr:type>absolute</glr:type>
              <glr:units>m</glr:units>
            </glr:LinearReferencingMethod>
          </glr:lrm>
        </LinearSpatialReferenceSystem>
      </linearReferencing>
    </Sounding>
  </samplingFeature>
  <samplingFeature>
    <Sounding gml:id="id32">
      <gml:description>The pile's path. Its position is not known: the origin is its own.</gml:description>
      <gml:name>L1</gml:name>
      <projectRef xlink:href="#id2" />
      <referencePoint>
        <PointLocation gml:id="id33" srsName="urn:pilewatch:local" srsDimension="3" uomLabels="m m m" axisLabels="x y z">
          <gml:pos>0 0 0</gml:pos>
        </PointLocation>
      </referencePoint>
      <centerLine>
        <LinearExtent gml:id="id34" srsName="urn:pilewatch:local" srsDimension="3" uomLabels="m m m" axisLabels="x y z">
          <gml:posList>0 0 0 0 0 -2</gml:posList>
        </LinearExtent>
      </centerLine>
      <linearReferencing>
        <LinearSpatialReferenceSystem gml:id="id35">
          <gml:identifier codeSpace="pilewatch">id35</gml:identifier>
          <glr:linearElement xlink:href="#id34" />
          <glr:lrm>
            <glr:LinearReferencingMethod gml:id="id36">
              <glr:name>chainage</glr:name>
              <glr:type>absolute</glr:type>
              <glr:units>m</glr:units>
            </glr:LinearReferencingMethod>
          </glr:lrm>
        </LinearSpatialReferenceSystem>
      </linearReferencing>
    </Sounding>
  </samplingFeature>
  <constructionActivity>
    <PileDrivingActivity gml:id="id8">
      <gml:description>Depths of the logged blows: typed marks, with summed sets between them</gml:description>
      <investigationTarget>Deep Foundation</investigationTarget>
      <projectRef xlink:href="#id2" />
      <samplingFeatureRef xlink:href="#id3" />
      <pileDrivingRecord>
        <PileDrivingRecord gml:id="id9">
          <pileTipLocation>
            <MultiPointLocation gml:id="id10" srsName="#id6" srsDimension="1">
              <gml:posList>10 10.02</gml:posList>
            </MultiPointLocation>
          </pileTipLocation>
          <pileDrivingRecordResults>
            <ResultSet>
              <parameters>
                <PropertyParameters gml:id="id11">
                  <properties>
                    <Property gml:id="id12" index="1">
                      <typeData>integer</typeData>
                      <propertyClass codeSpace="https://diggsml.org/def/codes/DIGGS/0.1/pil_properties.xml#blow_count">Blow Count</propertyClass>
                    </Property>
                    <Property gml:id="id13" index="2">
                      <typeData>double</typeData>
                      <propertyClass codeSpace="https://diggsml.org/def/codes/DIGGS/0.1/pil_properties.xml#pen_increment">Penetration Increment</propertyClass>
                      <uom>m</uom>
                    </Property>
                  </properties>
                </PropertyParameters>
              </parameters>
              <dataValues cs="," ts=" " decimal=".">1,0.003718117
2,0.02</dataValues>
            </ResultSet>
          </pileDrivingRecordResults>
          <recordType>saximeter</recordType>
        </PileDrivingRecord>
      </pileDrivingRecord>
      <pdaRecord>
        <PDARecord gml:id="id14">
          <pileTipLocation>
            <MultiPointLocation gml:id="id15" srsName="#id6" srsDimension="1">
              <gml:posList>10 10.02</gml:posList>
            </MultiPointLocation>
          </pileTipLocation>
          <pdaRecordResults>
            <ResultSet>
              <parameters>
                <PropertyParameters gml:id="id16">
                  <properties>
                    <Property gml:id="id17" index="1">
                      <typeData>integer</typeData>
                      <propertyClass codeSpace="https://diggsml.org/def/codes/DIGGS/0.1/pil_properties.xml#bl_no">Blow Number</propertyClass>
                    </Property>
                    <Property gml:id="id18" index="2">
                      <typeData>integer</typeData>
                      <propertyClass codeSpace="https://diggsml.org/def/codes/DIGGS/0.1/pil_properties.xml#blow_count">Blow Count</propertyClass>
                    </Property>
                    <Property gml:id="id19" index="3">
                      <typeData>double</typeData>
                      <propertyClass codeSpace="https://diggsml.org/def/codes/DIGGS/0.1/pil_properties.xml#pen_increment">Penetration Increment</propertyClass>
                      <uom>m</uom>
                    </Property>
                    <Property gml:id="id20" index="4">
                      <typeData>double</typeData>
                      <propertyClass codeSpace="https://diggsml.org/def/codes/DIGGS/0.1/pil_properties.xml#rmx_avg">Average RMX</propertyClass>
                      <uom>kN</uom>
                    </Property>
                    <Property gml:id="id21" index="5">
                      <typeData>double</typeData>
                      <propertyClass codeSpace="https://diggsml.org/def/codes/DIGGS/0.1/pil_properties.xml#rmx_max">Maximum RMX</propertyClass>
                      <uom>kN</uom>
                    </Property>
                    <Property gml:id="id22" index="6">
                      <typeData>double</typeData>
                      <propertyClass codeSpace="https://diggsml.org/def/codes/DIGGS/0.1/pil_properties.xml#rmx_min">Minimum RMX</propertyClass>
                      <uom>kN</uom>
                    </Property>
                    <Property gml:id="id23" index="7">
                      <typeData>double</typeData>
                      <propertyClass codeSpace="https://diggsml.org/def/codes/DIGGS/0.1/pil_properties.xml#csx_avg">Average CSX</propertyClass>
                      <uom>MPa</uom>
                    </Property>
                    <Property gml:id="id24" index="8">
                      <typeData>double</typeData>
                      <propertyClass codeSpace="https://diggsml.org/def/codes/DIGGS/0.1/pil_properties.xml#csx_max">Maximum CSX</propertyClass>
                      <uom>MPa</uom>
                    </Property>
                    <Property gml:id="id25" index="9">
                      <typeData>double</typeData>
                      <propertyClass codeSpace="https://diggsml.org/def/codes/DIGGS/0.1/pil_properties.xml#csx_min">Minimum CSX</propertyClass>
                      <uom>MPa</uom>
                    </Property>
                    <Property gml:id="id26" index="10">
                      <typeData>double</typeData>
                      <propertyClass codeSpace="https://diggsml.org/def/codes/DIGGS/0.1/pil_properties.xml#tsx_avg">Average TSX</propertyClass>
                      <uom>MPa</uom>
                    </Property>
                    <Property gml:id="id27" index="11">
                      <typeData>double</typeData>
                      <propertyClass codeSpace="https://diggsml.org/def/codes/DIGGS/0.1/pil_properties.xml#tsx_max">Maximum TSX</propertyClass>
                      <uom>MPa</uom>
                    </Property>
                    <Property gml:id="id28" index="12">
                      <typeData>double</typeData>
                      <propertyClass codeSpace="https://diggsml.org/def/codes/DIGGS/0.1/pil_properties.xml#tsx_min">Minimum TSX</propertyClass>
                      <uom>MPa</uom>
                    </Property>
                    <Property gml:id="id29" index="13">
                      <typeData>double</typeData>
                      <propertyClass codeSpace="https://diggsml.org/def/codes/DIGGS/0.1/pil_properties.xml#emx_avg">Average EMX</propertyClass>
                      <uom>kN.m</uom>
                    </Property>
                    <Property gml:id="id30" index="14">
                      <typeData>double</typeData>
                      <propertyClass codeSpace="https://diggsml.org/def/codes/DIGGS/0.1/pil_properties.xml#emx_max">Maximum EMX</propertyClass>
                      <uom>kN.m</uom>
                    </Property>
                    <Property gml:id="id31" index="15">
                      <typeData>double</typeData>
                      <propertyClass codeSpace="https://diggsml.org/def/codes/DIGGS/0.1/pil_properties.xml#emx_min">Minimum EMX</propertyClass>
                      <uom>kN.m</uom>
                    </Property>
                  </properties>
                </PropertyParameters>
              </parameters>
              <dataValues cs="," ts=" " decimal=".">1,1,0.003718117,3.145332,3.145332,3.145332,49.98821,49.98821,49.98821,25.07033,25.07033,25.07033,1.870974,1.870974,1.870974
3,2,0.02,3.008859,3.008859,3.008859,49.98126,49.98126,49.98126,25.08197,25.08197,25.08197,1.870371,1.870371,1.870371</dataValues>
            </ResultSet>
          </pdaRecordResults>
          <effectiveLength uom="m">25</effectiveLength>
          <crossSectionAreaAtGages uom="cm2">200</crossSectionAreaAtGages>
          <elasticModulus uom="MPa">200000</elasticModulus>
          <waveSpeed uom="m/s">5000</waveSpeed>
          <dampingConstant>0.7</dampingConstant>
        </PDARecord>
      </pdaRecord>
    </PileDrivingActivity>
  </constructionActivity>
  <constructionActivity>
    <PileDrivingActivity gml:id="id37">
      <investigationTarget>Deep Foundation</investigationTarget>
      <projectRef xlink:href="#id2" />
      <samplingFeatureRef xlink:href="#id32" />
      <pileDrivingRecord>
        <PileDrivingRecord gml:id="id38">
          <pileTipLocation>
            <MultiPointLocation gml:id="id39" srsName="#id35" srsDimension="1">
              <gml:posList>1 2</gml:posList>
            </MultiPointLocation>
          </pileTipLocation>
          <pileDrivingRecordResults>
            <ResultSet>
              <parameters>
                <PropertyParameters gml:id="id40">
                  <properties>
                    <Property gml:id="id41" index="1">
                      <typeData>integer</typeData>
                      <propertyClass codeSpace="https://diggsml.org/def/codes/DIGGS/0.1/pil_properties.xml#blow_count">Blow Count</propertyClass>
                    </Property>
                    <Property gml:id="id42" index="2">
                      <typeData>double</typeData>
                      <propertyClass codeSpace="https://diggsml.org/def/codes/DIGGS/0.1/pil_properties.xml#pen_increment">Penetration Increment</propertyClass>
                      <uom>m</uom>
                    </Property>
                  </properties>
                </PropertyParameters>
              </parameters>
              <dataValues cs="," ts=" " decimal=".">5,1
8,1</dataValues>
            </ResultSet>
          </pileDrivingRecordResults>
          <recordType>manual</recordType>
        </PileDrivingRecord>
      </pileDrivingRecord>
    </PileDrivingActivity>
  </constructionActivity>
</Diggs>