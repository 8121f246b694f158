"""Made-up files in the layouts of European agencies, each with what it holds."""

from typing import NamedTuple

NAN = float("nan")


class Download(NamedTuple):
    """A file, the first time of its record, and the unit and the values of each variable."""

    text: str
    separator: str
    first: str
    variables: dict[str, tuple[str, list[float]]]


DWD_CLIMATE = """\
STATIONS_ID;MESS_DATUM;QN_3;  FX;  FM;QN_4; RSK;RSKF; SDK;  PM; TMK; TXK; TNK;eor
       3987;20200113;   10;  8.1;  3.0;    3;   1.5;   6;  0.500; 1003.20;  2.5;  4.0; -1.0;eor
       3987;20200114;-999;-999;-999;    3;-999;-999;  1.000; 1001.00;  3.5;  5.0;  0.5;eor
       3987;20200115;   10;  9.0;  4.1;    1;  12.5;   6;  0.000;  998.70;  1.0;  2.0; -2.0;eor
"""
DWD_HOURLY = """\
STATIONS_ID;MESS_DATUM;QN_8;  R1;RS_IND;WRTR;eor
 433;2020010122;    3;   1.5;   1;-999;eor
 433;2020010123;    3;-999;-999;-999;eor
 433;2020010200;    3;   2.0;   1;-999;eor
"""
DWD_RAIN = """\
STATIONS_ID;MESS_DATUM;QN_6;  RS;eor
 3987;20200101;    9;   1.5;eor
 3987;20200102;    9;   0.0;eor
 3987;20200103;    9;-999;eor
 3987;20200104;    9;   2.5;eor
"""
DWD_OLD = """\
STATIONS_ID; MESS_DATUM; QUALITAETS_NIVEAU; NIEDERSCHLAGSHOEHE;NIEDERSCHLAGSHOEHE_IND;eor
         44;19690101;    5;   0.5;   1;eor
         44;19690102;    5;   2.0;   1;eor
"""
DWD_MINUTES = """\
STATIONS_ID;MESS_DATUM_BEGINN;MESS_DATUM_ENDE;QN;RS_01;RTH_01;RWH_01;RS_IND_01;eor
       2712;201801012358;201801020000;    3;   0.00;-999;-999; 0;eor
       2712;201801020001;201801020001;    3;   0.04;-999;-999; 1;eor
       2712;201801020003;201801020004;    3;   0.00;-999;-999; 0;eor
"""
DWD_MONTHLY = """\
STATIONS_ID;MESS_DATUM_BEGINN;MESS_DATUM_ENDE;QN_4;MO_TT;MX_TX;QN_6;MO_RR;MX_RS;eor
        282;18810101;18810131;    5;  -2.70;  9.0;    5;  41.5; 12.0;eor
        282;18810201;18810228;    5;   1.25; 11.0;    5;  20.0;  6.0;eor
"""
DWD_EVAPORATION = """\
Stationsindex;Datum;VGSL;VPGB;VPGH;TS05;VPGPM;eor
         1001;20200601;  2.0;  3.5;  4.0; 15.2;  3.1;eor
         1001;20200602;  2.1;  3.9;  4.4; 16.0;  3.3;eor
"""
DWD_PORTAL = """\
Produkt_Code,SDO_ID,Zeitstempel,Wert,Qualitaet_Byte,Qualitaet_Niveau
OBS_DEU_PT1H_RR,433,2020-01-13T01:00:00,0.4,1,3,
OBS_DEU_PT1H_RR,433,2020-01-13T02:00:00,1.1,1,3,
"""
KNMI_ABRIDGED = """\
# RH = precipitation in 0.1 mm (-1 for <0.05 mm)
# Q = global radiation in J/cm2
# STN,YYYYMMDD,   TG,    Q,   RH, EV24
  260,20200101,   61,   93,   52,    1
  260,20200102,   73,   68,   -1,    1
  260,20200103,   84,   35,  120,    2
"""
KNMI_DAILY = """\
# BRON: KONINKLIJK NEDERLANDS METEOROLOGISCH INSTITUUT (KNMI)
#
# STN      LON(east)   LAT(north)     ALT(m)  NAME
# 260:         5.180       52.100       1.90  DE BILT
#
# YYYYMMDD = Datum (YYYY=jaar,MM=maand,DD=dag);
# TN       = Minimum temperatuur (in 0.1 graden Celsius);
#
# STN,YYYYMMDD,   TG,   TN,   SQ,    Q,   PG,   RH
#
  260,20200101,  -45,  -99,   -1,   93,10250,    \x20
  260,20200102,    3,  -20,   15,   68, 9999,  125
"""
KNMI_HOURLY = """\
BRON: KONINKLIJK NEDERLANDS METEOROLOGISCH INSTITUUT (KNMI)

HH        = tijd (HH=uur, UT.12 UT=13 MET, 14 MEZT. Uurvak 05 loopt van 04.00 UT tot 5.00 UT

# STN,YYYYMMDD,   HH,   DD,    T,    Q,   RH,    P,    M,    Y

  275,20110101,   23,  240,   15,    0,    3,10217,    0,    0
  275,20110101,   24,  250,   18,    0,   -1,10213,    0,    0
  275,20110102,    1,  250,   20,    0,   11,10210,    0,    0
"""
KNMI_RAIN = """\
STN      = stationsnummer/stationnumber
YYYYMMDD = datum/date (YYYY=jaar/year MM=maand/month DD=dag/day)
           1                                    1 cm
           996                                996 cm

STN,YYYYMMDD,   RD,   SX,
905,19500711,  115,     ,
905,19500712,     ,     ,
905,19500713,   30,  997,
"""
KNMI_MONTHLY = """\
MAAND- en JAARGEMIDDELDE TEMPERATUREN (0.1 graden Celsius)

STN,YYYY,  JAN,  FEB,  MAR,  APR,  MAY,  JUN,  JUL,  AUG,  SEP,  OCT,  NOV,  DEC, YEAR

290,1951,  -99,   20,   30,   40,   50,   60,   70,   80,   90,  100,  110,     ,
"""
ECAD = """\
FILE FORMAT (MISSING VALUE CODE IS -9999):

24-28 TG   : mean temperature in 0.1 &#176;C
30-34 Q_TG : quality code for TG (0='valid'; 1='suspect'; 9='missing')

 STAID, SOUID,    DATE,   TG, Q_TG
   426, 35381,19400101,  -99,    0
   426, 35381,19400102,-9999,    9
   426, 35382,19400103,   21,    1
"""
METEO_FRANCE = """\
NUM_POSTE;NOM_USUEL;LAT;LON;ALTI;AAAAMMJJ;RR;QRR;TN;QTN;TX;QTX;TM;QTM
01014002;LE BOIS;46.25;5.65;534;20200101;1.5;1;-2.0;1;4.0;1;;
01014002;LE BOIS;46.25;5.65;534;20200102;7.0;2;1.0;1;6.0;1;;
"""
GRDC_ABRIDGED = """\
# Unit of measure: m3/s
# Table Header:
#     YYYY-MM-DD - Date
#     hh:mm      - Time
#     Value   - original (provided) data
#
# Data lines: 3
# DATA
YYYY-MM-DD;hh:mm; Value
2000-01-01;--:--;    100.000
2000-01-02;--:--;   -999.000
2000-01-03;--:--;    110.000
"""
GRDC_OLD = """\
# Title:                 GRDC STATION DATA FILE
# Field delimiter:       ;
# Latitude (dec. °):       -18.5
# Catchment area (km²):   1500.5
# Data Set Content:      MEAN DAILY DISCHARGE
# Unit:                  m³/s
# Data lines: 3
# DATA
YYYY-MM-DD;hh:mm; Original; Calculated; Flag
1901-01-13;--:--;     20.500;     20.500; -999
1901-01-14;--:--;   -999.000;     22.000;  900
1901-01-15;--:--;   9999.000;   9999.000;   99
"""
GRDC_MONTHLY = """\
# Latitude (DD):       -999.0
# Catchment area (km²):      -999.0
# Data Set Content:      MEAN MONTHLY DISCHARGE (MQ)
# Unit of measure:                  m³/s
YYYY-MM-DD;hh:mm; Original; Calculated; Flag
1951-01-00;--:--;      2.500;      2.400;  99
1951-02-00;--:--;   -999.000;      1.500; 100
1951-03-00;--:--;   -999.000;   -999.000;   0
"""
NRFA_ABRIDGED = """\
file,timestamp,2020-01-01T00:00:00
station,id,1
dataType,parameter,Flow
dataType,units,m3/s
data,first,2000-01-01
data,last,2000-01-03
2000-01-01,1.5
2000-01-02,1.4
2000-01-03,1.3
"""
NRFA_FLOW = """\
file,timestamp,2020-01-01T00:00:00
station,id,1
station,descriptionSummary,"A weir, with 2 crests."
dataType,id,gdf
dataType,name,Gauged Daily Flow
dataType,parameter,Flow
dataType,units,m3/s
dataType,period,day (P1D)
data,first,2000-01-13
data,last,2000-01-15
2000-01-13,1.5
2000-01-14,,"M"
2000-01-15,1.25,"E"
"""
NRFA_RAIN = """\
dataType,id,cmr
dataType,parameter,Rainfall
dataType,units,mm
dataType,period,month (P1M)
data,last,1961-02-28
1961-01,80.5
1961-02,61.0
"""
EA_ABRIDGED = """\
"measure","dateTime","date","value","completeness","quality","qcode"
"m-flow-m-86400-m3s","2020-01-01T09:00:00","2020-01-01","2.5","Complete","Good",""
"m-flow-m-86400-m3s","2020-01-02T09:00:00","2020-01-02","90.5","Incomplete","Suspect",""
"m-flow-m-86400-m3s","2020-01-03T09:00:00","2020-01-03","2.4","Complete","Good",""
"""
EA_FLOOD = """\
dateTime,measure,value
2020-02-20T00:00:00Z,http://x/id/measures/13TH-level-downstage-i-15_min-mASD,3.4
2020-02-20T00:00:00Z,http://x/id/measures/13TH-level-stage-i-15_min-mASD,0.1
2020-02-20T00:00:00Z,http://x/id/measures/13TH-flow--i-15_min-m3_s,7.5
2020-02-20T00:15:00Z,http://x/id/measures/13TH-level-stage-i-15_min-mASD,0.2
2020-02-20T00:15:00Z,http://x/id/measures/E7-rainfall-tipping_bucket_raingauge-t-15_min-mm,0.4
"""
HUBEAU_ABRIDGED = """\
code_site;code_station;date_obs_elab;resultat_obs_elab;date_prod;code_statut;grandeur_hydro_elab
H0000001;H000000101;2020-01-01;1500.0;2021-01-01T00:00:00Z;16;QmJ
H0000001;H000000101;2020-01-02;1400.0;2021-01-01T00:00:00Z;16;QmJ
H0000001;H000000101;2020-01-03;1300.0;2021-01-01T00:00:00Z;16;QmJ
"""
HUBEAU_RECENT = """\
code_site;code_station;grandeur_hydro;date_obs;resultat_obs;code_qualification_obs;latitude
A1;A101;Q;2021-02-16T10:05:00Z;9999.0;12;44.5
A1;;Q;2021-02-16T10:05:00Z;9999.0;12;44.5
A1;A101;H;2021-02-16T10:05:00Z;-99.0;16;44.5
A1;A101;Q;2021-02-16T10:00:00Z;950.0;16;44.5
A1;A101;H;2021-02-16T10:00:00Z;12.0;16;44.5
"""
HUBEAU_WELL = """\
code_bss;date_mesure;timestamp_mesure;niveau_nappe_eau;statut;qualification;profondeur_nappe
0001X0001/F;2020-01-13;1578873600000;102.5;Donnée brute;Correcte;7.5
0001X0001/F;2020-01-14;1578960000000;0.0;Donnée contrôlée niveau 1;Incorrecte;110.0
0001X0001/F;2020-01-15;1579046400000;102.25;Donnée contrôlée niveau 1;Incertaine;7.75
"""
HYDROPORTAIL = """\
"Date (TU)","Valeur (en m³/s)","Statut","Qualification","Méthode","Continuité"
"2020-01-13T00:00:00.000Z","1.25","16","20","8","0"
"2020-01-14T00:00:00.000Z","2.5","4","12","8","0"
"""
ADES = """\
Identifiant national BSS|Date de la mesure|Profondeur relative/repère de mesure|Côte NGF|Y_WGS84|
BSS000AAAA|01/05/2005 00:00:00|7.25|2.75|49.5|
BSS000AAAA|02/05/2005 00:00:00|7.50|2.50|49.5|
"""
DINO_WELL = """\
Titel:,,,,,,,,,,,
Periode aangevraagd:,01-01-1800,tot:,27-09-2016,,,,,,,,
Referentie:,NAP,,,,,,,,,,

Locatie,Filternummer,Externe aanduiding,Startdatum,Einddatum,Meetpunt (cm t.o.v. NAP)
B01A0001,001,,01-01-2015,02-02-2015,-900
B01A0001,001,,02-02-2015,16-09-2015,-880


Locatie,Filternummer,Peildatum,Stand (cm t.o.v. MP),Stand (cm t.o.v. MV),Stand (cm t.o.v. NAP),\
Bijzonderheid,Opmerking,,,
B01A0001,001,01-02-2015,99,89,-999,,,,,,
B01A0001,001,02-02-2015,,,,D,,,,,
B01A0001,001,03-02-2015,150,120,-1030,D,,,,,
"""
DINO_DEPTHS = """\
Referentie: Maaiveld (MV)

LOCATIE,FILTERNUMMER,EXTERNE AANDUIDING,MAAIVELD NAP,MEETPUNT NAP,START DATUM,EIND DATUM
B01A0001,002,01AP0001,685,713,1972/10/18,1986/11/28

LOCATIE,FILTERNUMMER,PEIL DATUM TIJD,STAND (MV),BIJZONDERHEID
B01A0001,002,1972/11/02 00:00:00,110,
B01A0001,002,1972/11/03 00:00:00,125,
"""
DINO_GAUGE = """\
Locatie,Externe aanduiding,X-coordinaat,Y-coordinaat, Startdatum, Einddatum
P01A0001,01AS0010,184000,370000,14-06-1963,14-07-2000,


Locatie,Peildatum,Stand (cm t.o.v. NAP),Bijzonderheid

P01A0001,01-06-1963,2775,,
P01A0001,02-06-1963,2768,,
"""
BRO_FULL = """\
"BRO-ID","bronhouder","kwaliteitsregime"
"GLD000000000001","1","IMBRO"

"observatie ID","start observatieperiode","eind observatieperiode","observatietype","mate"
"_a1","2020-01-13","2020-01-14","reguliereMeting","voorlopig"
,,,,
"tijdstip meting","waterstand","status kwaliteitscontrole","censuurreden",""
"2020-01-13T12:00:00+01:00","1.30","nogNietBeoordeeld",,
"2020-01-14T12:00:00+01:00","1.40","nogNietBeoordeeld",,
,,,,
"observatie ID","start observatieperiode","eind observatieperiode","observatietype","mate"
"_a2","2020-01-14","2020-01-15","reguliereMeting","volledigBeoordeeld"
,,,,
"tijdstip meting","waterstand","status kwaliteitscontrole","censuurreden",""
"2020-01-14T12:00:00+01:00","1.45","goedgekeurd",,
"2020-01-15T12:00:00+01:00","9.00","afgekeurd",,
"""
BRO_SERIES = """\
Tijdstip,Voorlopige Waarde [m],Voorlopige Opmerking,Beoordeelde Waarde [m],Beoordeelde Opmerking
946724400000,1.300,,1.250,
946728000000,1.275,,,
"""

DOWNLOADS = {
    "DWD climate": Download(
        DWD_CLIMATE,
        ";",
        "2020-01-13",
        {
            "precip": ("mm", [1.5, NAN, 12.5]),
            "sunshine_duration": ("h", [0.5, 1, 0]),
            "temperature": ("degC", [2.5, 3.5, 1]),
            "max_temperature": ("degC", [4, 5, 2]),
            "min_temperature": ("degC", [-1, 0.5, -2]),
        },
    ),
    "DWD hourly": Download(DWD_HOURLY, ";", "2020-01-01 22:00", {"precip": ("mm", [1.5, NAN, 2])}),
    "DWD rain": Download(DWD_RAIN, ";", "2020-01-01", {"precip": ("mm", [1.5, 0, NAN, 2.5])}),
    "DWD old": Download(DWD_OLD, ";", "1969-01-01", {"precip": ("mm", [0.5, 2])}),
    "DWD minutes": Download(
        DWD_MINUTES, ";", "2018-01-01 23:58", {"precip": ("mm", [0, 0, 0, 0.04, NAN, 0, 0])}
    ),
    "DWD monthly": Download(
        DWD_MONTHLY,
        ";",
        "1881-01-01",
        {"precip": ("mm", [41.5, 20]), "temperature": ("degC", [-2.7, 1.25])},
    ),
    "DWD evaporation": Download(DWD_EVAPORATION, ";", "2020-06-01", {"pet": ("mm", [3.1, 3.3])}),
    "DWD portal": Download(DWD_PORTAL, ",", "2020-01-13 01:00", {"precip": ("mm", [0.4, 1.1])}),
    "KNMI abridged": Download(
        KNMI_ABRIDGED,
        ",",
        "2020-01-01",
        {
            "temperature": ("degC", [6.1, 7.3, 8.4]),
            "precip": ("mm", [5.2, 0, 12]),
            "pet": ("mm", [0.1, 0.1, 0.2]),
        },
    ),
    "KNMI daily": Download(
        KNMI_DAILY,
        ",",
        "2020-01-01",
        {
            "temperature": ("degC", [-4.5, 0.3]),
            "min_temperature": ("degC", [-9.9, -2]),
            "sunshine_duration": ("h", [0, 1.5]),
            "precip": ("mm", [NAN, 12.5]),
        },
    ),
    "KNMI hourly": Download(
        KNMI_HOURLY,
        ",",
        "2011-01-01 23:00",
        {"temperature": ("degC", [1.5, 1.8, 2]), "precip": ("mm", [0.3, 0, 1.1])},
    ),
    "KNMI rain": Download(KNMI_RAIN, ",", "1950-07-11", {"precip": ("mm", [11.5, NAN, 3])}),
    "KNMI monthly": Download(
        KNMI_MONTHLY, ",", "1951-01-01", {"temperature": ("degC", [-9.9, *range(2, 12), NAN])}
    ),
    "ECA&D": Download(ECAD, ",", "1940-01-01", {"temperature": ("degC", [-9.9, NAN, 2.1])}),
    "Météo-France": Download(
        METEO_FRANCE,
        ";",
        "2020-01-01",
        {
            "precip": ("mm", [1.5, 7]),
            "min_temperature": ("degC", [-2, 1]),
            "max_temperature": ("degC", [4, 6]),
            "temperature": ("degC", [1, 3.5]),
        },
    ),
    "GRDC abridged": Download(
        GRDC_ABRIDGED, ";", "2000-01-01", {"discharge": ("m3/s", [100, NAN, 110])}
    ),
    "GRDC old": Download(GRDC_OLD, ";", "1901-01-13", {"discharge": ("m3/s", [20.5, 22, 9999])}),
    "GRDC monthly": Download(
        GRDC_MONTHLY, ";", "1951-01-01", {"discharge": ("m3/s", [2.5, 1.5, NAN])}
    ),
    "NRFA abridged": Download(
        NRFA_ABRIDGED, ",", "2000-01-01", {"discharge": ("m3/s", [1.5, 1.4, 1.3])}
    ),
    "NRFA flow": Download(NRFA_FLOW, ",", "2000-01-13", {"discharge": ("m3/s", [1.5, NAN, 1.25])}),
    "NRFA rain": Download(NRFA_RAIN, ",", "1961-01-01", {"precip": ("mm", [80.5, 61])}),
    "EA abridged": Download(
        EA_ABRIDGED, ",", "2020-01-01 09:00", {"discharge": ("m3/s", [2.5, 90.5, 2.4])}
    ),
    "EA flood": Download(
        EA_FLOOD,
        ",",
        "2020-02-20",
        {
            "stage": ("m", [0.1, 0.2]),
            "discharge": ("m3/s", [7.5, NAN]),
            "precip": ("mm", [NAN, 0.4]),
        },
    ),
    "Hub'Eau abridged": Download(
        HUBEAU_ABRIDGED, ";", "2020-01-01", {"discharge": ("l/s", [1500, 1400, 1300])}
    ),
    "Hub'Eau recent": Download(
        HUBEAU_RECENT,
        ";",
        "2021-02-16 10:00",
        {"discharge": ("l/s", [950, 9999]), "stage": ("mm", [12, -99])},
    ),
    "Hub'Eau well": Download(HUBEAU_WELL, ";", "2020-01-13", {"head": ("m", [102.5, NAN, 102.25])}),
    "HydroPortail": Download(HYDROPORTAIL, ",", "2020-01-13", {"discharge": ("m3/s", [1.25, 2.5])}),
    "ADES": Download(ADES, "|", "2005-05-01", {"head": ("m", [2.75, 2.5])}),
    "DINO well": Download(DINO_WELL, ",", "2015-02-01", {"head": ("cm", [-999, NAN, -1030])}),
    "DINO depths": Download(DINO_DEPTHS, ",", "1972-11-02", {"head": ("m", [-1.1, -1.25])}),
    "DINO gauge": Download(DINO_GAUGE, ",", "1963-06-01", {"stage": ("cm", [2775, 2768])}),
    "BRO full": Download(BRO_FULL, ",", "2020-01-13 12:00", {"head": ("m", [1.3, 1.45, NAN])}),
    "BRO series": Download(BRO_SERIES, ",", "2000-01-01 12:00", {"head": ("m", [1.25, 1.275])}),
}
